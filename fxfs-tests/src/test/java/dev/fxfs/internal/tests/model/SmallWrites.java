package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.tests.model.FileOperations.Truncate;
import dev.fxfs.internal.tests.model.FileOperations.Write;
import dev.fxfs.internal.tests.model.NameOperations.Create;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Tuple;

/**
 * Writes that follow each other and so are gathered, with other calls on the bytes around their end
 * in between.
 *
 * @param sizeBytes what the file holds before. The writes start at {@code startBytes}
 */
record SmallWrites(String path, int sizeBytes, int startBytes, int seed, List<Step> steps)
    implements Action {
  private static final String OTHER = "/other";

  enum Kind {
    WRITE,
    OVERWRITE,
    TRUNCATE,
    EXTEND,
    PUNCH,
    RESERVE,
    COPY_OUT,
    COPY_IN,
    READ,
    OVERWRITE_MODE,
    WRITE_TAIL,
    SYNC,
    SNAPSHOT,
    ROLLBACK
  }

  /** {@code back} says how far before the end of the writes a range starts. */
  record Step(Kind kind, int length, int back) {}

  static Arbitrary<SmallWrites> any() {
    return with(Arbitraries.of(Kind.class).filter(kind -> kind.compareTo(Kind.SNAPSHOT) < 0));
  }

  static Arbitrary<SmallWrites> amongSnapshots() {
    return with(Arbitraries.oneOf(Arbitraries.of(Kind.class), Arbitraries.just(Kind.SNAPSHOT)));
  }

  private static Arbitrary<SmallWrites> with(Arbitrary<Kind> between) {
    Arbitrary<Step> steps =
        Combinators.combine(
                Arbitraries.frequencyOf(
                    Tuple.of(2, Arbitraries.just(Kind.WRITE)), Tuple.of(1, between)),
                Arbitraries.of(1, 128, 512, 1000, 2048, 4096, 4120, 8192, 20_000),
                Arbitraries.of(0, 1, 128, 2048, 4096, 5000, 30_000))
            .as(Step::new);
    Arbitrary<Integer> sizes = Arbitraries.of(0, 0, 2000, 3584, 4096, 57_344, 65_000);
    return Combinators.combine(
            Arguments.filePaths(),
            sizes,
            Arbitraries.of(true, true, false),
            Arguments.seeds(),
            steps.list().ofMinSize(3).ofMaxSize(14))
        .as(
            (path, size, appends, seed, list) ->
                new SmallWrites(path, size, appends ? size : 100, seed, list));
  }

  @Override
  public List<Operation> operations() {
    List<Operation> operations = new ArrayList<>();
    operations.add(new Create(OTHER, FileType.REGULAR));
    operations.add(new Create(path, FileType.REGULAR));
    operations.add(new Truncate(path, 0));
    operations.add(new Write(path, 0, sizeBytes, seed));
    long end = startBytes;
    for (Step step : steps) {
      long from = Math.max(0, end - step.back);
      // The seed's parity decides whether the bytes compress.
      operations.add(operationOf(step, from, end, seed + 2 * operations.size()));
      end = step.kind == Kind.WRITE ? end + step.length : step.kind == Kind.TRUNCATE ? from : end;
    }
    return operations;
  }

  private Operation operationOf(Step step, long from, long end, int bytesSeed) {
    long blockStart = from - from % BlockDevice.BLOCK_BYTES;
    return switch (step.kind) {
      case WRITE -> new Write(path, end, step.length, bytesSeed);
      case OVERWRITE -> new Write(path, from, step.length, bytesSeed);
      case TRUNCATE -> new Truncate(path, from);
      case EXTEND -> new Truncate(path, end + step.length);
      case PUNCH -> new RangeOperations.Punch(path, from, step.length);
      case RESERVE -> new RangeOperations.Reserve(path, from, step.length, /* keepSize= */ true);
      case COPY_OUT -> new RangeOperations.Copy(path, blockStart, OTHER, blockStart, 100_000);
      case COPY_IN -> new RangeOperations.Copy(OTHER, blockStart, path, blockStart, step.length);
      case READ -> new FileOperations.Read(path, from, step.length);
      case OVERWRITE_MODE -> new FileOperations.SetFlag(path, InodeFlag.OVERWRITE, step.back > 128);
      case WRITE_TAIL -> EngineOperation.WRITE_TAIL;
      case SYNC -> EngineOperation.SYNC;
      case SNAPSHOT -> new VolumeOperations.Snapshot(step.back > 128 ? "s" : "t");
      case ROLLBACK -> new VolumeOperations.Rollback("s", /* deleteNewer= */ true);
    };
  }
}
