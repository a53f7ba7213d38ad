package dev.fxfs.internal.tests.model;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.posix.RenameMode;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.store.format.InlineData;
import dev.fxfs.internal.tests.model.FileOperations.Open;
import dev.fxfs.internal.tests.model.FileOperations.Truncate;
import dev.fxfs.internal.tests.model.FileOperations.Write;
import dev.fxfs.internal.tests.model.NameOperations.Create;
import dev.fxfs.internal.tests.model.NameOperations.Remove;
import dev.fxfs.internal.tests.model.NameOperations.Rename;
import java.util.ArrayList;
import java.util.List;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.Tuple;

/** Sequences that programs use, or that reach what single random operations seldom would. */
public final class Routines {
  private Routines() {}

  /** Makes a file if need be, and writes it. */
  public record Put(String path, int length, int seed) implements Action {
    static Arbitrary<Put> any() {
      return Combinators.combine(Arguments.filePaths(), Arguments.lengths(), Arguments.seeds())
          .as(Put::new);
    }

    @Override
    public List<Operation> operations() {
      return List.of(new Create(path, FileType.REGULAR), new Write(path, 0, length, seed));
    }
  }

  /** Writes a new file and renames it over the old one, as an editor does, without a sync. */
  public record Save(Put put) implements Action {
    @Override
    public List<Operation> operations() {
      return Action.flatten(
          List.of(
              new Put("/new", put.length, put.seed),
              new Rename("/new", put.path, RenameMode.REPLACE)));
    }
  }

  /** Writes a file, and has another, which is emptied or given its size, share all its blocks. */
  public record Clone(Put put, String target, boolean emptied) implements Action {
    static Arbitrary<Clone> any() {
      return Combinators.combine(Put.any(), Arguments.filePaths(), Arbitraries.of(false, true))
          .as(Clone::new);
    }

    @Override
    public List<Operation> operations() {
      return Action.flatten(
          List.of(
              put,
              new Create(target, FileType.REGULAR),
              new Truncate(target, emptied ? 0 : put.length),
              new RangeOperations.Copy(put.path, 0, target, 0, put.length)));
    }
  }

  /** Leaves a file open and without a name. */
  public record Orphan(Put put, String handle) implements Action {
    static Arbitrary<Orphan> any() {
      return Combinators.combine(Put.any(), Arguments.handles()).as(Orphan::new);
    }

    @Override
    public List<Operation> operations() {
      return Action.flatten(List.of(put, new Open(put.path, handle), new Remove(put.path, false)));
    }
  }

  /** Writes to so many chunks that {@code then}, if it drops them, takes several transactions. */
  public record Scatter(String path, int chunks, Operation then) implements Action {
    static Arbitrary<Scatter> any() {
      Arbitrary<Integer> chunks = Arbitraries.of(2, 34, 70);
      return Combinators.combine(
              Arguments.filePaths(), chunks, Arguments.offsets(), Arbitraries.of(0, 1, 2))
          .as(
              (path, count, at, choice) ->
                  new Scatter(
                      path,
                      count,
                      List.of(
                              new Remove(path, false),
                              new Truncate(path, at),
                              new RangeOperations.Punch(path, at, count * Arguments.CHUNK))
                          .get(choice)));
    }

    @Override
    public List<Operation> operations() {
      List<Operation> operations = new ArrayList<>(List.of(new Create(path, FileType.REGULAR)));
      for (int i = 1; i <= chunks; i++) {
        operations.add(new Write(path, i * Arguments.CHUNK, 100, i));
      }
      operations.add(then);
      return operations;
    }
  }

  /** Overwrites every third block of a file, which splits its extents, and then defragments it. */
  public record Fragments(Put put, boolean unshare) implements Action {
    private static final int BLOCK = BlockDevice.BLOCK_BYTES;

    static Arbitrary<Fragments> any() {
      return Combinators.combine(
              Arguments.filePaths(), Arguments.seeds(), Arbitraries.of(false, true))
          .as((path, seed, unshare) -> new Fragments(new Put(path, 20 * BLOCK, seed), unshare));
    }

    @Override
    public List<Operation> operations() {
      List<Operation> operations = new ArrayList<>(put.operations());
      for (int block = 1; block < 20; block += 3) {
        operations.add(new Write(put.path, (long) block * BLOCK, BLOCK, block));
      }
      operations.add(unshare ? EngineOperation.UNSHARE : EngineOperation.DEFRAGMENT);
      return operations;
    }
  }

  /** Puts a file into overwrite mode, and then writes to it, resizes it and syncs it, close by. */
  public record Database(Put put, List<Operation> changes) implements Action {
    static Arbitrary<Database> any() {
      String path = "/c";
      Arbitrary<Long> offsets = Arbitraries.of(0L, 100L, 4096L, 5000L, 6000L, 8192L, 12_000L);
      Arbitrary<Operation> changes =
          Arbitraries.frequencyOf(
              Tuple.of(
                  5,
                  Combinators.combine(offsets, Arbitraries.of(10, 1000, 4096), Arguments.seeds())
                      .as((offset, length, seed) -> new Write(path, offset, length, seed))),
              Tuple.of(2, offsets.map(size -> new Truncate(path, size))),
              Tuple.of(1, Arbitraries.just(EngineOperation.SYNC)));
      return Combinators.combine(
              Arbitraries.of(5000, 12_288), Arguments.seeds(), changes.list().ofMaxSize(12))
          .as((length, seed, list) -> new Database(new Put(path, length, seed), list));
    }

    @Override
    public List<Operation> operations() {
      List<Operation> operations = new ArrayList<>(put.operations());
      operations.add(new FileOperations.SetFlag(put.path, InodeFlag.OVERWRITE, true));
      operations.addAll(changes);
      return operations;
    }
  }

  /** Rewrites a small file, which fills the journal, with or without a sync each time. */
  public record Burst(int writes, boolean syncs) implements Action {
    static Arbitrary<Burst> any() {
      return Arbitraries.of(new Burst(4, false), new Burst(36, true), new Burst(110, false));
    }

    @Override
    public List<Operation> operations() {
      List<Operation> operations = new ArrayList<>(List.of(new Create("/small", FileType.REGULAR)));
      for (int i = 0; i < writes; i++) {
        operations.add(new Write("/small", 0, syncs ? 10 : InlineData.MAX_BYTES, i));
        operations.add(syncs ? EngineOperation.SYNC : EngineOperation.WRITE_TAIL);
      }
      return operations;
    }
  }

  /** An unmount, fsck and a mount. */
  public record Remount() implements Action {
    @Override
    public List<Operation> operations() {
      return List.of(EngineOperation.UNMOUNT, EngineOperation.MOUNT);
    }
  }
}
