package dev.fxfs.internal.journal;

import static dev.fxfs.internal.device.BlockDevice.BLOCK_BYTES;
import static dev.fxfs.internal.device.Failures.assertFails;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.SimulatedDevice;
import dev.fxfs.internal.device.SimulatedDevice.Access;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class JournalTest {
  private final Disk disk = new Disk(256);
  private final SimulatedDevice device = disk.device();
  private final List<String> accesses = new ArrayList<>();
  private final Journal journal = disk.resume(1);

  @BeforeEach
  void watchWritesAndFlushes() {
    device.observe(
        (access, offset, length) -> {
          if (access != Access.READ) {
            accesses.add(access == Access.FLUSH ? "flush" : "write " + length / BLOCK_BYTES);
          }
        });
  }

  @Test
  void aSyncIsOneWriteAndOneFlushAndNothingWhenIdle() {
    journal.sync();
    journal.writeSyncMark();
    Disk.append(journal, 100);
    Disk.append(journal, 100);
    journal.writeBehind();
    assertThat(accesses).isEmpty();
    journal.sync();
    journal.sync();
    Disk.append(journal, 9000);
    journal.sync();
    assertThat(accesses).containsExactly("write 1", "flush", "write 3", "flush");
    assertThat(journal.flushedThrough()).isEqualTo(journal.position()).isEqualTo(4 * BLOCK_BYTES);
  }

  @Test
  void aSyncMarkIsWrittenOnceEvenAcrossRestarts() {
    long position = Disk.append(journal, 100);
    journal.writeSyncMark();
    journal.writeSyncMark();
    Journal.resume(disk, Disk.SALT, disk.replay(Disk.START), Long.MAX_VALUE, 2).writeSyncMark();
    assertThat(accesses).containsExactly("write 1", "flush", "write 1", "flush");
    assertThat(disk.replay(Disk.START).flushedThrough()).isGreaterThan(position);
  }

  @Test
  void aCleanResumeWritesNothingButASyncMarkStillCoversUnmarkedRecords() {
    long position = Disk.append(journal, 100);
    Replay replay = disk.replay(journal.checkpoint(journal.position()));
    accesses.clear();
    Journal second = Journal.resume(disk, Disk.SALT, replay, Long.MAX_VALUE, 2);
    second.sync();
    assertThat(accesses).isEmpty();
    assertThat(disk.replay(Disk.START).flushedThrough()).isZero();
    second.writeSyncMark();
    assertThat(disk.replay(Disk.START).flushedThrough()).isGreaterThan(position);
  }

  @Test
  void writeBehindWritesFullBlocksAndResumeVoidsTheHalfRecord() {
    long first = Disk.append(journal, 100);
    Disk.append(journal, Journal.MAX_RECORD_BYTES);
    journal.writeBehind();
    journal.writeBehind();
    assertThat(journal.flushedThrough()).isZero();
    Journal second = disk.resume(2);
    assertThat(accesses).containsExactly("write 64", "flush", "write 1", "flush");
    long next = Disk.append(second, 9000);
    second.sync();
    assertThat(disk.positions(Disk.START)).containsExactly(first, next);
  }

  @Test
  void badArgumentsChangeNothing() {
    assertFails(ErrorCode.INVALID, () -> Disk.append(journal, 0));
    assertFails(ErrorCode.INVALID, () -> Disk.append(journal, Journal.MAX_RECORD_BYTES + 1));
    assertThrows(IndexOutOfBoundsException.class, () -> journal.append(new byte[1], 2));
    assertThatIllegalArgumentException().isThrownBy(() -> journal.checkpoint(1));
    long position = Disk.append(journal, 1);
    journal.writeSyncMark();
    assertThatIllegalArgumentException().isThrownBy(() -> disk.resume(position, 2));
    assertThat(disk.positions(Disk.START)).containsExactly(position);
  }

  @ParameterizedTest
  @EnumSource(names = {"WRITE", "FLUSH"})
  void oneFailureStopsTheJournalForGood(Access failing) {
    Disk.append(journal, 100);
    device.failOnce(failing, 0);
    String cause = assertFails(ErrorCode.IO, journal::sync).contains("simulated device").actual();
    accesses.clear();
    assertFails(ErrorCode.IO, journal::sync).isEqualTo(cause);
    assertFails(ErrorCode.IO, journal::writeSyncMark).isEqualTo(cause);
    assertFails(ErrorCode.IO, () -> journal.checkpoint(0)).isEqualTo(cause);
    assertFails(ErrorCode.IO, () -> Disk.append(journal, 1)).isEqualTo(cause);
    assertThat(journal.isFlushed()).isFalse();
    assertThat(accesses).isEmpty();
  }

  @Test
  void aFailedWriteBehindIsNeverRetried() {
    Disk.append(journal, Journal.MAX_RECORD_BYTES);
    device.failOnce(Access.WRITE, 0);
    assertFails(ErrorCode.IO, journal::writeBehind);
    journal.writeBehind();
    assertFails(ErrorCode.IO, journal::sync);
    assertThat(accesses).containsExactly("write 64");
  }

  @Test
  void whatWasDurableBeforeAFailureStillSyncs() {
    Disk.append(journal, 100);
    journal.sync();
    device.failOnce(Access.WRITE, 0);
    assertFails(ErrorCode.IO, journal::writeSyncMark);
    journal.sync();
    assertThat(journal.isFlushed()).isTrue();
  }
}
