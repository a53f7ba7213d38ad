package dev.fxfs.internal.tests.model;

import static dev.fxfs.internal.tests.model.Model.require;
import static java.nio.charset.StandardCharsets.UTF_8;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.EntryKey;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.Inode;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.store.format.InlineData;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Tuple;

/** The operations that make, move and remove names. */
public final class NameOperations {
  private static final Owner OWNER = new Owner(1000, 100);
  private static final int PERMISSIONS = 0750;
  private static final long DEVICE = 0x0801;

  private NameOperations() {}

  /** Makes anything but a symlink. */
  public record Create(String path, FileType type) implements Operation {
    static Arbitrary<Create> any() {
      Arbitrary<FileType> special =
          Arbitraries.of(FileType.FIFO, FileType.SOCKET, FileType.BLOCK_DEVICE);
      return Arbitraries.frequencyOf(
          Tuple.of(8, Arguments.filePaths().map(path -> new Create(path, FileType.REGULAR))),
          Tuple.of(8, Arguments.directoryPaths().map(path -> new Create(path, FileType.DIRECTORY))),
          Tuple.of(1, Combinators.combine(Arguments.paths(), special).as(Create::new)));
    }

    @Override
    public Object onModel(Model model) {
      Node node = make(model, Place.of(path), type, PERMISSIONS);
      node.device = type == FileType.BLOCK_DEVICE ? DEVICE : 0;
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      Place place = Place.of(path);
      long directory = client.find(place.directory());
      return Attributes.of(
          client.forget(
              client.vfs().create(directory, place.name(), type, PERMISSIONS, DEVICE, OWNER)));
    }
  }

  /** Makes a symlink with a target of this length. */
  public record Symlink(String path, int targetBytes) implements Operation {
    static Arbitrary<Symlink> any() {
      Arbitrary<Integer> lengths =
          Arbitraries.of(
              1, 40, InlineData.MAX_BYTES, InlineData.MAX_BYTES + 1, Vfs.MAX_TARGET_BYTES);
      return Combinators.combine(Arguments.paths(), lengths).as(Symlink::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = make(model, Place.of(path), FileType.SYMLINK, 0777);
      node.content = Content.EMPTY.write(0, target());
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      Place place = Place.of(path);
      long directory = client.find(place.directory());
      return Attributes.of(
          client.forget(client.vfs().symlink(directory, place.name(), target(), OWNER)));
    }

    private byte[] target() {
      return "../x/".repeat(targetBytes).substring(0, targetBytes).getBytes(UTF_8);
    }
  }

  /** Makes a file without a name, in place of what the handle held. */
  public record CreateUnnamed(String handle) implements Operation {
    static Arbitrary<CreateUnnamed> any() {
      return Arguments.handles().map(CreateUnnamed::new);
    }

    @Override
    public Object onModel(Model model) {
      model.starts.put(handle, inherit(model, model.find(""), FileType.REGULAR, PERMISSIONS));
      model.projects.madeWithoutName(model.find(handle), model.find(""));
      return model.attributes(model.find(handle));
    }

    @Override
    public Object onReal(Client client) {
      Inode inode = client.vfs().createUnnamed(client.find(""), PERMISSIONS, OWNER);
      new FileOperations.Close(handle).onReal(client);
      client.starts.put(handle, inode.id());
      return Attributes.of(inode);
    }
  }

  /** Makes a hard link; if it {@code revives}, even to a file that has no name. */
  public record Link(String existing, String path, boolean revives) implements Operation {
    static Arbitrary<Link> any() {
      return Combinators.combine(
              Arguments.targets(), Arguments.filePaths(), Arbitraries.of(false, true))
          .as(Link::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.find(existing);
      Place place = Place.of(path);
      Node directory = directoryWithout(model, place);
      node.requireUnprotected();
      require(!node.isDirectory(), ErrorCode.NOT_PERMITTED);
      require(revives || model.links(node) > 0, ErrorCode.NOT_FOUND);
      directory.requireMutable();
      require(model.projects.admits(directory, node, /* isLink= */ true), ErrorCode.CROSS_DEVICE);
      attach(model, directory, place, node);
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      long id = client.find(existing);
      Place place = Place.of(path);
      long directory = client.find(place.directory());
      Vfs vfs = client.vfs();
      return Attributes.of(
          client.forget(
              revives
                  ? vfs.relink(id, directory, place.name())
                  : vfs.link(id, directory, place.name())));
    }
  }

  /** An unlink, or an rmdir. */
  public record Remove(String path, boolean asDirectory) implements Operation {
    static Arbitrary<Remove> any() {
      return Arbitraries.frequencyOf(
          Tuple.of(2, Arguments.filePaths().map(path -> new Remove(path, false))),
          Tuple.of(1, Arguments.directoryPaths().map(path -> new Remove(path, true))));
    }

    @Override
    public Object onModel(Model model) {
      requireRemovable(model.find(path), asDirectory);
      Place place = Place.of(path);
      model.find(path).requireUnprotected();
      model.directory(place.directory()).requireUnprotected();
      detach(model, model.directory(place.directory()), place);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Place place = Place.of(path);
      if (asDirectory) {
        client.vfs().rmdir(client.find(place.directory()), place.name());
      } else {
        client.vfs().unlink(client.find(place.directory()), place.name());
      }
      return DONE;
    }

    @Override
    public boolean needsSpace() {
      return false;
    }
  }

  /** A rename in any of its modes. */
  public record Rename(String from, String to, RenameMode mode) implements Operation {
    static Arbitrary<Rename> any() {
      return Arbitraries.oneOf(
          among(Arguments.filePaths()),
          among(Arguments.directoryPaths()),
          among(Arguments.paths()));
    }

    private static Arbitrary<Rename> among(Arbitrary<String> paths) {
      return Combinators.combine(paths, paths, Arbitraries.of(RenameMode.class)).as(Rename::new);
    }

    @Override
    public Object onModel(Model model) {
      Place source = Place.of(from);
      Place target = Place.of(to);
      Node fromDirectory = model.directory(source.directory());
      Node toDirectory = model.linkedDirectory(target.directory());
      Node moved = model.find(from);
      Node displaced = toDirectory.entries.get(target.last());
      require(displaced == null || mode != RenameMode.NO_REPLACE, ErrorCode.EXISTS);
      require(displaced != null || mode != RenameMode.EXCHANGE, ErrorCode.NOT_FOUND);
      if (displaced == moved) {
        return DONE;
      }
      require(!moved.isOrHolds(toDirectory), ErrorCode.INVALID);
      boolean admitted =
          model.projects.admits(toDirectory, moved, /* isLink= */ false)
              && (mode != RenameMode.EXCHANGE
                  || model.projects.admits(fromDirectory, displaced, /* isLink= */ false));
      detach(model, fromDirectory, source);
      if (mode == RenameMode.EXCHANGE) {
        require(!displaced.isOrHolds(fromDirectory), ErrorCode.INVALID);
        attach(model, fromDirectory, source, displaced);
      } else if (displaced != null) {
        requireRemovable(displaced, moved.isDirectory());
        require(displaced != fromDirectory, ErrorCode.NOT_EMPTY);
        detach(model, toDirectory, target);
      }
      fromDirectory.requireUnprotected();
      moved.requireUnprotected();
      toDirectory.requireMutable();
      if (displaced != null) {
        toDirectory.requireUnprotected();
        displaced.requireUnprotected();
      }
      require(admitted, ErrorCode.CROSS_DEVICE);
      attach(model, toDirectory, target, moved);
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Place source = Place.of(from);
      Place target = Place.of(to);
      client
          .vfs()
          .rename(
              directory(client, source),
              source.name(),
              directory(client, target),
              target.name(),
              mode);
      return DONE;
    }

    /** As the kernel does, which settles which error comes first when both paths are wrong. */
    private static long directory(Client client, Place place) {
      long id = client.find(place.directory());
      require(client.vfs().getAttributes(id).isDirectory(), ErrorCode.NOT_DIRECTORY);
      return id;
    }
  }

  /** A rename that leaves a character device 0:0 under the old name. */
  public record RenameLeavingWhiteout(Rename rename) implements Operation {
    static Arbitrary<RenameLeavingWhiteout> any() {
      return Rename.any()
          .filter(rename -> rename.mode() != RenameMode.EXCHANGE)
          .map(RenameLeavingWhiteout::new);
    }

    @Override
    public Object onModel(Model model) {
      Place source = Place.of(rename.from());
      rename.onModel(model);
      if (!model.directory(source.directory()).entries.containsKey(source.last())) {
        make(model, source, FileType.CHARACTER_DEVICE, 0);
      }
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      Place source = Place.of(rename.from());
      Place target = Place.of(rename.to());
      EntryKey from = new EntryKey(Rename.directory(client, source), source.name());
      EntryKey to = new EntryKey(Rename.directory(client, target), target.name());
      client.vfs().replacements().renameLeavingWhiteout(from, to, rename.mode(), OWNER);
      return DONE;
    }
  }

  private static Node make(Model model, Place place, FileType type, int permissions) {
    Node directory = directoryWithout(model, place);
    Node node = inherit(model, directory, type, permissions);
    attach(model, directory, place, node);
    return node;
  }

  private static Node inherit(Model model, Node directory, FileType type, int permissions) {
    Node node = new Node(type, model.now());
    directory.requireMutable();
    if (type == FileType.REGULAR || node.isDirectory()) {
      node.flags.addAll(directory.flags);
      node.flags.remove(InodeFlag.APPEND_ONLY);
    }
    boolean inherits = (directory.permissions & Inode.SET_GID) != 0;
    node.permissions = permissions | (inherits && node.isDirectory() ? Inode.SET_GID : 0);
    node.uid = OWNER.uid();
    node.gid = inherits ? directory.gid : OWNER.gid();
    return node;
  }

  private static Node directoryWithout(Model model, Place place) {
    Node directory = model.linkedDirectory(place.directory());
    require(!directory.entries.containsKey(place.last()), ErrorCode.EXISTS);
    return directory;
  }

  private static void requireRemovable(Node node, boolean asDirectory) {
    require(
        node.isDirectory() == asDirectory,
        asDirectory ? ErrorCode.NOT_DIRECTORY : ErrorCode.IS_DIRECTORY);
    require(node.entries.isEmpty(), ErrorCode.NOT_EMPTY);
  }

  private static void attach(Model model, Node directory, Place place, Node node) {
    directory.entries.put(place.last(), node);
    directory.modified(model.now());
    node.changeTime = model.now();
  }

  private static void detach(Model model, Node directory, Place place) {
    directory.entries.remove(place.last()).changeTime = model.now();
    directory.modified(model.now());
  }
}
