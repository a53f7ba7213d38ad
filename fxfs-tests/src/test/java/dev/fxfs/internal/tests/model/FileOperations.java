package dev.fxfs.internal.tests.model;

import static dev.fxfs.internal.tests.model.Model.require;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.TimeChange;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.posix.backend.Timestamp;
import java.nio.ByteBuffer;
import java.util.Arrays;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/** The operations on one file's contents and attributes, and those that hold it open. */
public final class FileOperations {
  private FileOperations() {}

  /** Writes bytes that follow from the seed. */
  public record Write(String path, long offsetBytes, int length, int seed) implements Operation {
    static Arbitrary<Write> any() {
      return Combinators.combine(
              Arguments.targets(), Arguments.offsets(), Arguments.lengths(), Arguments.seeds())
          .as(Write::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.regularFile(path);
      node.requireMutable();
      if (offsetBytes < node.content.sizeBytes()) {
        node.requireUnprotected();
      }
      if (length == 0) {
        return 0;
      }
      int count = (int) Math.min(length, Long.MAX_VALUE - offsetBytes);
      require(count > 0, ErrorCode.FILE_TOO_LARGE);
      Content before = node.content;
      node.content =
          node.content.write(offsetBytes, Arrays.copyOf(Arguments.bytes(length, seed), count));
      if (node.overwrites()
          && BlockDevice.blocksFor(offsetBytes + count)
              <= before.sizeBytes() / Content.PAGE_BYTES) {
        model.tears.add(Tear.inPlace(node, before));
      }
      if (offsetBytes < Content.PAGE_BYTES) {
        node.headBytes = Math.max(node.headBytes, offsetBytes + count);
      }
      node.modified(model.now());
      return count;
    }

    @Override
    public boolean onlyOverwrites(Model model) {
      Node node = model.regularFile(path);
      long end = offsetBytes + Math.min(length, Long.MAX_VALUE - offsetBytes);
      return !node.copied
          && node.content.hasSpaceFor(offsetBytes, end)
          && (offsetBytes >= Content.PAGE_BYTES
              || Math.min(end, Content.PAGE_BYTES) <= node.headBytes);
    }

    @Override
    public Object onReal(Client client) {
      return client
          .vfs()
          .write(client.find(path), offsetBytes, ByteBuffer.wrap(Arguments.bytes(length, seed)));
    }
  }

  /** Reads a range, and answers with its length and a hash. */
  public record Read(String path, long offsetBytes, int length) implements Operation {
    static Arbitrary<Read> any() {
      return Combinators.combine(Arguments.targets(), Arguments.offsets(), Arguments.lengths())
          .as(Read::new);
    }

    @Override
    public Object onModel(Model model) {
      return Client.describe(model.regularFile(path).content.read(offsetBytes, length));
    }

    @Override
    public Object onReal(Client client) {
      return Client.describe(client.read(client.find(path), offsetBytes, length));
    }

    @Override
    public boolean needsSpace() {
      return false;
    }
  }

  /** Shortens a file, or extends it with a hole. */
  public record Truncate(String path, long sizeBytes) implements Operation {
    static Arbitrary<Truncate> any() {
      return Combinators.combine(Arguments.targets(), Arguments.offsets()).as(Truncate::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.regularFile(path);
      node.requireUnprotected();
      node.content = node.content.resize(sizeBytes);
      node.headBytes = Math.min(node.headBytes, sizeBytes);
      node.modified(model.now());
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      return set(client, path, AttributeChange.NONE.withSize(sizeBytes));
    }
  }

  /** A chmod and a chown in one. */
  public record SetAccess(String path, int permissions, int uid, int gid) implements Operation {
    static Arbitrary<SetAccess> any() {
      Arbitrary<Integer> ids = Arbitraries.of(0, 7, -2);
      return Combinators.combine(Arguments.paths(), Arbitraries.of(0, 0644, 02775, 07777), ids, ids)
          .as(SetAccess::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.find(path);
      require(node.type != FileType.SYMLINK, ErrorCode.UNSUPPORTED);
      node.requireUnprotected();
      node.permissions = permissions;
      node.uid = uid;
      node.gid = gid;
      node.changeTime = model.now();
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      return set(
          client,
          path,
          AttributeChange.NONE.withPermissions(permissions).withUid(uid).withGid(gid));
    }
  }

  /** Sets the times of access and modification. */
  public record SetTimes(String path, Timestamp access, Timestamp modify) implements Operation {
    static Arbitrary<SetTimes> any() {
      Arbitrary<Timestamp> times =
          Combinators.combine(
                  Arbitraries.of(0L, -1L, 1L << 33, Long.MIN_VALUE, Long.MAX_VALUE),
                  Arbitraries.of(0, 999_999_999))
              .as(Timestamp::new);
      return Combinators.combine(Arguments.paths(), times, times).as(SetTimes::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.find(path);
      node.requireUnprotected();
      node.accessTime = access;
      node.modifyTime = modify;
      node.changeTime = model.now();
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      return set(
          client,
          path,
          AttributeChange.NONE.withTimes(TimeChange.to(access), TimeChange.to(modify)));
    }
  }

  /** Sets or clears one flag of {@code chattr}. */
  public record SetFlag(String path, InodeFlag flag, boolean set) implements Operation {
    static Arbitrary<SetFlag> ofOverwrite() {
      return Combinators.combine(
              Arguments.paths(),
              Arbitraries.just(InodeFlag.OVERWRITE),
              Arbitraries.of(true, true, false))
          .as(SetFlag::new);
    }

    static Arbitrary<SetFlag> any() {
      return Combinators.combine(
              Arguments.paths(), Arbitraries.of(InodeFlag.class), Arbitraries.of(true, false))
          .as(SetFlag::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.find(path);
      require(node.type == FileType.REGULAR || node.isDirectory(), ErrorCode.UNSUPPORTED);
      boolean changes = set ? node.flags.add(flag) : node.flags.remove(flag);
      if (changes && flag != InodeFlag.IMMUTABLE) {
        node.requireMutable();
      }
      node.changeTime = model.now();
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      return Attributes.of(client.vfs().setFlag(client.find(path), flag, set));
    }
  }

  /** Holds a file or directory open, in place of what the handle held. */
  public record Open(String path, String handle) implements Operation {
    static Arbitrary<Open> any() {
      return Combinators.combine(Arguments.paths(), Arguments.handles()).as(Open::new);
    }

    @Override
    public Object onModel(Model model) {
      model.starts.put(handle, model.find(path));
      return model.attributes(model.find(handle));
    }

    @Override
    public Object onReal(Client client) {
      Inode inode = client.lookup(path);
      new Close(handle).onReal(client);
      client.starts.put(handle, inode.id());
      return Attributes.of(inode);
    }
  }

  /** Lets go of what a handle holds, which deletes it if it has no name. */
  public record Close(String handle) implements Operation {
    static Arbitrary<Close> any() {
      return Arguments.handles().map(Close::new);
    }

    @Override
    public Object onModel(Model model) {
      model.starts.remove(handle);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Long id = client.starts.remove(handle);
      if (id != null) {
        client.vfs().forget(id, 1);
      }
      return DONE;
    }
  }

  private static Attributes set(Client client, String path, AttributeChange change) {
    return Attributes.of(client.vfs().setAttributes(client.find(path), change));
  }
}
