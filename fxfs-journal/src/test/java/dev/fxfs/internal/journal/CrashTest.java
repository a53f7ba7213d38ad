package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertArrayEquals;
import static org.junit.jupiter.api.Assertions.assertEquals;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import java.util.ArrayList;
import java.util.List;
import java.util.SplittableRandom;
import net.jqwik.api.Arbitraries;
import net.jqwik.api.Arbitrary;
import net.jqwik.api.Combinators;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.Provide;
import net.jqwik.api.Tuple;

/** Random work and crashes, against a list of the records that may still exist. */
class CrashTest {
  enum Kind {
    APPEND,
    WRITE_TAIL,
    /** The host flushes its cache, and the journal does not hear of it. */
    HOST_FLUSH,
    SYNC,
    SYNC_MARK,
    CHECKPOINT,
    DIE_SOON,
    POWER_CUT,
    KILL
  }

  record Step(Kind kind, long seed) {}

  @Provide
  Arbitrary<List<Step>> steps() {
    Arbitrary<Kind> kinds =
        Arbitraries.frequencyOf(
            Tuple.of(3, Arbitraries.just(Kind.APPEND)),
            Tuple.of(1, Arbitraries.just(Kind.WRITE_TAIL)),
            Tuple.of(4, Arbitraries.of(Kind.class)));
    return Combinators.combine(kinds, Arbitraries.longs())
        .as(Step::new)
        .list()
        .ofMinSize(1)
        .ofMaxSize(60);
  }

  @Property(tries = 1000)
  void crashesLeaveAPrefixWithAllThatWasSyncedAndNothingThatWasDropped(
      @ForAll("steps") List<Step> steps) {
    Machine machine = new Machine();
    for (int i = 0; i < steps.size(); i++) {
      machine.run(steps.get(i).kind(), new SplittableRandom(steps.get(i).seed() + i));
    }
    machine.run(Kind.POWER_CUT, new SplittableRandom(steps.size()));
  }

  private static final class Machine {
    private final SplittableRandom nonces = new SplittableRandom(1);
    private final List<JournalCheckpoint> checkpoints = new ArrayList<>(List.of(Disk.START));
    private final List<Long> replayStarts = new ArrayList<>(List.of(0L));
    private final List<JournalRecord> records = new ArrayList<>();
    private int durableCount;
    private int writtenCount;
    private Disk disk = new Disk(1024);
    private Journal journal = disk.resume(nonces.nextLong());

    void run(Kind kind, SplittableRandom random) {
      try {
        switch (kind) {
          case APPEND -> append(random);
          case WRITE_TAIL -> {
            journal.writeTail();
            writtenCount = records.size();
          }
          case HOST_FLUSH -> {
            disk.flush();
            durableCount = Math.max(durableCount, writtenCount);
          }
          case SYNC -> durably(journal::sync);
          case SYNC_MARK -> durably(journal::writeSyncMark);
          case CHECKPOINT ->
              durably(() -> checkpoints.add(journal.checkpoint(any(replayStarts, random))));
          case DIE_SOON -> dieSoon(random);
          case POWER_CUT -> restart(true, random);
          case KILL -> restart(false, random);
        }
      } catch (FxfsException e) {
        requirePlanned(e);
        restart(random.nextBoolean(), random);
      }
      replayStarts.add(journal.position());
    }

    private void append(SplittableRandom random) {
      int length =
          switch (random.nextInt(20)) {
            case 0 -> Journal.MAX_RECORD_BYTES - random.nextInt(2);
            case 1, 2, 3, 4 -> Block.CAPACITY_BYTES * random.nextInt(1, 3) - random.nextInt(12);
            case 5, 6, 7, 8, 9 -> random.nextInt(1, 4 * BLOCK_BYTES);
            default -> random.nextInt(1, 100);
          };
      long before = journal.position();
      // Leaves a block for each step that may follow.
      if (before + Journal.maxBytesFor(length) > disk.endBytes() - 256 * BLOCK_BYTES) {
        return;
      }
      byte[] payload = new byte[length];
      // Records of zeros repeat, which gives leftovers their best chance to fit in.
      if (random.nextBoolean()) {
        random.nextBytes(payload);
      }
      long position = journal.append(payload, length);
      assertThat(position).isPositive().isBetween(before, journal.position() - 1);
      assertThat(BlockDevice.blocksFor(journal.position()) * BLOCK_BYTES - before)
          .isLessThanOrEqualTo(Journal.maxBytesFor(length));
      assertThat(journal.isFlushed()).isFalse();
      records.add(new JournalRecord(position, payload));
      replayStarts.add(position);
      journal.writeBehind();
    }

    private void durably(Runnable action) {
      action.run();
      assertThat(journal.isFlushed()).isTrue();
      durableCount = records.size();
    }

    private void dieSoon(SplittableRandom random) {
      disk.device().failOnce(random.nextBoolean() ? Access.WRITE : Access.FLUSH, 0);
    }

    private void restart(boolean powerCut, SplittableRandom random) {
      disk = powerCut ? new Disk(disk.device().afterPowerCut(random)) : disk.copy();
      disk.flush();
      Replay intact = disk.replay(Disk.START);
      assertThat(intact.records().size())
          .isBetween(Math.max(durableCount, powerCut ? 0 : writtenCount), records.size());
      writtenCount = 0;
      records.subList(intact.records().size(), records.size()).clear();
      requireRecords(intact, 0);
      Replay replay = intact;
      long flushedThrough = 0;
      for (JournalCheckpoint checkpoint : checkpoints) {
        Replay part = disk.replay(checkpoint);
        requireRecords(part, checkpoint.replayFrom());
        assertThat(part.endBytes()).isEqualTo(intact.endBytes());
        flushedThrough = Math.max(flushedThrough, part.flushedThrough());
        replay = random.nextBoolean() ? part : replay;
      }
      resume(replay, flushedThrough, random);
    }

    private void resume(Replay replay, long flushedThrough, SplittableRandom random) {
      long discardFrom = Long.MAX_VALUE;
      durableCount = records.size();
      while (durableCount > 0
          && records.get(durableCount - 1).position() >= flushedThrough
          && random.nextBoolean()) {
        discardFrom = records.get(--durableCount).position();
      }
      // Starts just before the void stretch stay, the first dropped record's among them.
      long kept = Math.min(replay.endBytes(), Math.min(discardFrom, replay.unfinishedFrom()));
      replayStarts.removeIf(start -> start > kept || isInALostVersion(start, replay));
      if (random.nextInt(3) == 0) {
        dieSoon(random);
      }
      try {
        journal = Journal.resume(disk, Disk.SALT, replay, discardFrom, nonces.nextLong());
      } catch (FxfsException e) {
        requirePlanned(e);
        restart(random.nextBoolean(), random);
        return;
      }
      records.subList(durableCount, records.size()).clear();
      assertThat(journal.isFlushed()).isTrue();
      assertThat(journal.position()).isGreaterThanOrEqualTo(replay.endBytes());
    }

    /** The last block may have come back as an earlier, shorter version of itself. */
    private boolean isInALostVersion(long position, Replay replay) {
      long offset = replay.endBytes() - BLOCK_BYTES;
      return position > Math.max(0, offset)
          && position < replay.endBytes()
          && position
              > Block.decode(disk.block(offset / BLOCK_BYTES), 0, Disk.SALT, offset).payloadEnd();
    }

    private void requireRecords(Replay replay, long from) {
      List<JournalRecord> expected = records.stream().filter(r -> r.position() >= from).toList();
      assertEquals(expected.size(), replay.records().size());
      for (int i = 0; i < expected.size(); i++) {
        assertEquals(expected.get(i).position(), replay.records().get(i).position());
        assertArrayEquals(expected.get(i).payload(), replay.records().get(i).payload());
      }
    }

    private static void requirePlanned(FxfsException e) {
      if (e.code() != ErrorCode.IO || !e.getMessage().endsWith(" failed")) {
        throw new AssertionError(e);
      }
    }

    private static <T> T any(List<T> from, SplittableRandom random) {
      return from.get(random.nextInt(from.size()));
    }
  }
}
