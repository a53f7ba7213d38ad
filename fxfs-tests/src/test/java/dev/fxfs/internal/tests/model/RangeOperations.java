package dev.fxfs.internal.tests.model;

import static dev.fxfs.internal.tests.model.Model.require;

import dev.fxfs.internal.device.ErrorCode;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;

/** The two halves of {@code fallocate}, and {@code copy_file_range}. */
public final class RangeOperations {
  private RangeOperations() {}

  /** Sets space aside, no more than one transaction does. */
  public record Reserve(String path, long offsetBytes, int length, boolean keepSize)
      implements Operation {
    static Arbitrary<Reserve> any() {
      return Combinators.combine(
              Arguments.targets(),
              Arguments.offsets(),
              Arguments.lengths(),
              Arbitraries.of(false, true))
          .as(Reserve::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = fileWithRange(model, path, offsetBytes, length);
      node.requireMutable();
      long endBytes = offsetBytes + length;
      node.content = node.content.reserve(offsetBytes, endBytes);
      if (!keepSize && endBytes > node.content.sizeBytes()) {
        node.content = node.content.resize(endBytes);
      }
      node.modified(model.now());
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      client.vfs().reserve(client.find(path), offsetBytes, length, keepSize);
      return DONE;
    }
  }

  /** Makes a hole. A long one takes several transactions. */
  public record Punch(String path, long offsetBytes, long lengthBytes) implements Operation {
    static Arbitrary<Punch> any() {
      return Combinators.combine(Arguments.targets(), Arguments.offsets(), Arguments.offsets())
          .as(Punch::new);
    }

    @Override
    public Object onModel(Model model) {
      Node node = fileWithRange(model, path, offsetBytes, lengthBytes);
      node.requireUnprotected();
      Content before = node.content;
      node.content = before.punch(offsetBytes, offsetBytes + lengthBytes);
      node.headBytes = Math.min(node.headBytes, offsetBytes);
      if (lengthBytes > Arguments.CHUNK) {
        model.tears.add(Tear.inSteps(node, before));
      }
      node.modified(model.now());
      return DONE;
    }

    @Override
    public Object onReal(Client client) {
      client.vfs().punchHole(client.find(path), offsetBytes, lengthBytes);
      return DONE;
    }
  }

  /** Copies or shares a range, in several transactions. */
  public record Copy(String source, long sourceOffset, String target, long targetOffset, int length)
      implements Operation {
    static Arbitrary<Copy> any() {
      Arbitrary<Long> offsets = Arbitraries.of(0L, 0L, 100L, 4096L, 4196L, 65_536L);
      return Combinators.combine(
              Arguments.targets(), offsets, Arguments.targets(), offsets, Arguments.lengths())
          .as(Copy::new);
    }

    @Override
    public Object onModel(Model model) {
      model.find(source);
      Node to = model.regularFile(target);
      to.requireUnprotected();
      Node from = model.regularFile(source);
      Content before = to.content;
      byte[] bytes = from.content.read(sourceOffset, length);
      if (bytes.length > 0) {
        require(
            from != to || Math.abs(sourceOffset - targetOffset) >= bytes.length, ErrorCode.INVALID);
        to.content = before.write(targetOffset, bytes);
        model.tears.add(to.overwrites() ? Tear.inPlace(to, before) : Tear.inSteps(to, before));
        to.modified(model.now());
        from.copied = true;
        to.copied = true;
      }
      return (long) bytes.length;
    }

    @Override
    public Object onReal(Client client) {
      long from = client.find(source);
      long to = client.find(target);

      return client.vfs().copy(from, sourceOffset, to, targetOffset, length);
    }

    @Override
    public Operation cutShort(Object result) {
      return result instanceof Long count && count > 0
          ? new Copy(source, sourceOffset, target, targetOffset, Math.min(length, count.intValue()))
          : this;
    }
  }

  private static Node fileWithRange(Model model, String path, long offsetBytes, long lengthBytes) {
    model.find(path);
    require(lengthBytes > 0, ErrorCode.INVALID);
    require(lengthBytes <= Long.MAX_VALUE - offsetBytes, ErrorCode.FILE_TOO_LARGE);
    return model.regularFile(path);
  }
}
