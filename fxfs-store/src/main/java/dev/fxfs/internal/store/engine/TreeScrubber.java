package dev.fxfs.internal.store.engine;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.lsm.Cursor;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.mend.BlockMender;
import dev.fxfs.internal.store.mend.ChunkCheck;
import dev.fxfs.internal.store.portable.Changes;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.StoredTree;
import dev.fxfs.internal.store.tree.VolumeSnapshot;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Checks the files or blobs in one tree of a volume, in the order of their ids. Those that lie near
 * unreadable records are left to a second pass, which reaches them by name. One thread.
 */
final class TreeScrubber {
  /** How many records one cursor reads. A cursor keeps its layers from being freed. */
  private static final int BATCH_RECORDS = 1024;

  private final ScrubSubject subject;
  private final String label;
  private final DataBlocks blocks;
  private final ScrubProgress progress;
  private final @Nullable BlockMender mender;

  /** The ranges of ids that are left to the second pass, from first id to end id (exclusive). */
  private final TreeMap<Long, Long> skipped = new TreeMap<>();

  /** Records from {@code key} on could not be read. */
  private record ReadFailure(byte[] key, FxfsException cause) {}

  private record Problem(FxfsException cause, boolean mended) {
    static Problem of(BlockMender.Outcome outcome) {
      FxfsException cause = outcome.damaged().problem();
      return outcome.obstacle() == null
          ? new Problem(cause, true)
          : new Problem(
              new FxfsException(
                  cause.code(), cause.getMessage() + ", and " + outcome.obstacle(), cause),
              false);
    }
  }

  TreeScrubber(
      ScrubSubject subject, DataBlocks blocks, ScrubProgress tally, @Nullable BlockMender mender) {
    this.mender = mender;
    this.subject = subject;
    label = subject.label();
    this.blocks = blocks;
    this.progress = tally;
  }

  void run() {
    long endId = subject.volume().objects().lastObjectId() + 1;
    for (long id = WellKnown.ROOT_DIRECTORY; id < endId; ) {
      ReadFailure unreadable = forEachChunk(id, endId, this::check);
      id = unreadable == null ? endId : skip(unreadable, id, endId);
    }
    if (!skipped.isEmpty()) {
      NameWalk.run(subject.directories(), this::checkIfSkipped);
    }
  }

  /** Checks only the data that this tree of {@code snapshot} does not share with {@code later}. */
  void runOnChanges(VolumeSnapshot snapshot, StoredTree later) {
    try {
      Changes.since(
          snapshot,
          subject.tree(),
          later,
          change -> {
            if (change.key() instanceof Key.Chunk chunk && change.before() != null) {
              check(chunk);
            }
          });
    } catch (FxfsException damagedRecords) {
      run();
    }
  }

  /** Returns the id at which the first pass can go on. */
  private long skip(ReadFailure unreadable, long fromId, long endId) {
    long first = Math.max(fromId, new ByteReader(unreadable.key).ordered());
    // Ids are sparse and a failing read can take seconds, so they are not tried one by one.
    long end = first + 1;
    for (long step = 1; end < endId && !canStartAt(end); step *= 2) {
      end += Math.min(step, endId - end);
    }
    skipped.put(first, end);
    progress.found(
        label,
        null,
        unreadable.cause.in("the records from " + subject.describe(first) + " on"),
        false);
    return end;
  }

  private boolean canStartAt(long id) {
    try (Cursor cursor = subject.tree().scan(new Key.Node(id).encode(), null)) {
      cursor.next();
      return true;
    } catch (FxfsException damaged) {
      return false;
    }
  }

  private void checkIfSkipped(NameWalk.Visited place) {
    Map.Entry<Long, Long> range = skipped.floorEntry(place.id());
    if (range != null && place.id() < range.getValue()) {
      ReadFailure unreadable =
          forEachChunk(
              place.id(), place.id() + 1, chunk -> check(chunk, () -> subject.shown(place.path())));
      if (unreadable != null) {
        progress.found(
            label, subject.shown(place.path()), unreadable.cause.in("its records"), false);
      }
    }
  }

  /**
   * Runs {@code action} on each chunk of a range of objects, with no cursor open. Stops at the
   * first unreadable record.
   */
  private @Nullable ReadFailure forEachChunk(long fromId, long endId, Consumer<Key.Chunk> action) {
    byte[] next = new Key.Node(fromId).encode();
    byte[] end = new Key.Node(endId).encode();
    FxfsException failure = null;
    for (int count = BATCH_RECORDS; count == BATCH_RECORDS && failure == null; ) {
      List<Key.Chunk> chunks = new ArrayList<>();
      count = 0;
      try (Cursor cursor = subject.tree().scan(next, end)) {
        while (count < BATCH_RECORDS) {
          Item item = cursor.next();
          if (item == null) {
            break;
          }
          count++;
          next = Arrays.copyOf(item.key(), item.key().length + 1);
          if (Key.decode(item.key()) instanceof Key.Chunk chunk) {
            chunks.add(chunk);
          }
        }
      } catch (FxfsException e) {
        failure = e;
      }
      chunks.forEach(action);
    }
    return failure == null ? null : new ReadFailure(next, failure);
  }

  /** Checks one chunk, and mends it if there is a copy. */
  void check(Key.Chunk chunk) {
    check(chunk, () -> pathOf(chunk));
  }

  private void check(Key.Chunk chunk, Supplier<byte @Nullable []> path) {
    List<Problem> problems = new ArrayList<>();
    long readBlocks = 0;
    try {
      long first = chunk.index() * Chunks.CHUNK_BLOCKS;
      ChunkCheck check =
          ChunkCheck.run(
              subject.volume(),
              subject.tree(),
              chunk.objectId(),
              first,
              first + Chunks.CHUNK_BLOCKS,
              blocks);
      readBlocks = check.readBlocks();
      if (mender == null || check.damaged().isEmpty()) {
        check.damaged().forEach(one -> problems.add(new Problem(one.problem(), false)));
      } else {
        mender.mend(check).forEach(outcome -> problems.add(Problem.of(outcome)));
      }
    } catch (FxfsException e) {
      problems.add(new Problem(e, false));
    }
    byte[] name = problems.isEmpty() ? null : path.get();
    for (Problem problem : problems) {
      progress.found(
          label,
          name,
          name == null ? problem.cause.in(subject.describe(chunk.objectId())) : problem.cause,
          problem.mended);
    }
    progress.advance(readBlocks * BlockDevice.BLOCK_BYTES);
  }

  /** Tries twice, since a read error may be transient and the user needs the file's name. */
  private byte @Nullable [] pathOf(Key.Chunk chunk) {
    byte[] path = subject.pathOf(chunk.objectId());
    return path != null ? path : subject.pathOf(chunk.objectId());
  }
}
