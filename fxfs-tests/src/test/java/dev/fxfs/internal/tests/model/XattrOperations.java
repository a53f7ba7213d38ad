package dev.fxfs.internal.tests.model;

import static dev.fxfs.internal.tests.model.Model.require;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.XattrMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.XattrName;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/** The operations on extended attributes. */
public final class XattrOperations {
  private static final Arbitrary<String> NAMES = Arbitraries.of("user.a", "trusted.b");

  private XattrOperations() {}

  /** Sets an attribute to bytes that follow from the seed. */
  public record SetXattr(String path, String name, int length, int seed) implements Operation {
    static Arbitrary<SetXattr> any() {
      return Combinators.combine(
              Arguments.targets(),
              NAMES,
              Arbitraries.of(0, 20, 300, 5000, Vfs.MAX_XATTR_BYTES),
              Arguments.seeds())
          .as(SetXattr::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.find(path);
      node.requireUnprotected();
      require(
          !name.startsWith("user.") || node.type == FileType.REGULAR || node.isDirectory(),
          ErrorCode.NOT_PERMITTED);
      node.xattrs.put(name, Client.describe(Arguments.bytes(length, seed)));
      node.changeTime = model.now();
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      return Attributes.of(
          client
              .vfs()
              .setXattr(
                  client.find(path),
                  XattrName.of(name),
                  Arguments.bytes(length, seed),
                  XattrMode.ANY));
    }
  }

  /** Removes an attribute. */
  public record RemoveXattr(String path, String name) implements Operation {
    static Arbitrary<RemoveXattr> any() {
      return Combinators.combine(Arguments.targets(), NAMES).as(RemoveXattr::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = model.find(path);
      node.requireUnprotected();
      require(node.xattrs.remove(name) != null, ErrorCode.NO_ATTRIBUTE);
      node.changeTime = model.now();
      return model.attributes(node);
    }

    @Override
    public Object onReal(Client client) {
      return Attributes.of(client.vfs().removeXattr(client.find(path), XattrName.of(name)));
    }

    @Override
    public boolean needsSpace() {
      return false;
    }
  }
}
