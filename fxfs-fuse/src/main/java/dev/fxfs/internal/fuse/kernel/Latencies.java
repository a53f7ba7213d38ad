package dev.fxfs.internal.fuse.kernel;

import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.stream.DoubleStream;
import java.util.stream.Stream;

/**
 * How long the server has taken for each kind of request, without the time in the kernel's queue.
 * Not thread-safe: it is counted under a lock that each request takes anyway.
 */
public final class Latencies {
  /** The upper bounds of the buckets. A last one has no bound. */
  private static final long[] BOUNDS_NANOS = {
    10_000,
    30_000,
    100_000,
    300_000,
    1_000_000,
    3_000_000,
    10_000_000,
    30_000_000,
    100_000_000,
    1_000_000_000,
    10_000_000_000L
  };

  /** One operation's requests: {@code counts} has those of each bucket alone. */
  public record Histogram(
      String operation, double[] boundsSeconds, long[] counts, long totalNanos) {}

  private enum Operation {
    LOOKUP,
    GETATTR,
    SETATTR,
    CREATE,
    LINK,
    REMOVE,
    RENAME,
    OPEN,
    READ,
    WRITE,
    READDIR,
    XATTR,
    FSYNC,
    OTHER;

    static Operation of(int opcode) {
      return switch (opcode) {
        case Opcode.LOOKUP -> LOOKUP;
        case Opcode.GETATTR, Opcode.STATX -> GETATTR;
        case Opcode.SETATTR -> SETATTR;
        case Opcode.CREATE, Opcode.MKNOD, Opcode.MKDIR, Opcode.SYMLINK, Opcode.TMPFILE -> CREATE;
        case Opcode.LINK -> LINK;
        case Opcode.UNLINK, Opcode.RMDIR -> REMOVE;
        case Opcode.RENAME, Opcode.RENAME2 -> RENAME;
        case Opcode.OPEN, Opcode.OPENDIR -> OPEN;
        case Opcode.READ -> READ;
        case Opcode.WRITE -> WRITE;
        case Opcode.READDIR, Opcode.READDIRPLUS -> READDIR;
        case Opcode.GETXATTR, Opcode.SETXATTR, Opcode.LISTXATTR, Opcode.REMOVEXATTR -> XATTR;
        case Opcode.FSYNC, Opcode.FSYNCDIR, Opcode.SYNCFS -> FSYNC;
        default -> OTHER;
      };
    }
  }

  private final long[][] counts = new long[Operation.values().length][BOUNDS_NANOS.length + 1];
  private final long[] totalNanos = new long[Operation.values().length];

  Latencies() {}

  void note(int opcode, long tookNanos) {
    int bucket = 0;
    while (bucket < BOUNDS_NANOS.length && tookNanos > BOUNDS_NANOS[bucket]) {
      bucket++;
    }
    int operation = Operation.of(opcode).ordinal();
    counts[operation][bucket]++;
    totalNanos[operation] += tookNanos;
  }

  List<Histogram> snapshot() {
    double[] boundsSeconds =
        DoubleStream.concat(
                Arrays.stream(BOUNDS_NANOS).mapToDouble(nanos -> nanos / 1e9),
                DoubleStream.of(Double.POSITIVE_INFINITY))
            .toArray();
    return Stream.of(Operation.values())
        .map(
            each ->
                new Histogram(
                    each.name().toLowerCase(Locale.ROOT),
                    boundsSeconds,
                    counts[each.ordinal()].clone(),
                    totalNanos[each.ordinal()]))
        .toList();
  }
}
