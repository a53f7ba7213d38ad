package dev.fxfs.internal.shared;

import static dev.fxfs.internal.device.Failures.assertFails;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.posix.backend.CachePolicy;
import dev.fxfs.internal.replica.Replica;
import java.time.Clock;
import org.junit.jupiter.api.Test;

/** What a name may hold, and what is said of each. */
class SharedFileSystemTest {
  private final KvStore store = new MemoryCluster().open("a");

  @Test
  void aNewFileSystemDescribesItselfAndIsNotFormattedAgain() {
    assertFails(ErrorCode.NOT_FOUND, this::describe);
    SharedInfo made = format(4096);
    assertThat(describe()).isEqualTo(made);
    assertThat(made.label()).isEqualTo("läbel");
    assertFails(ErrorCode.EXISTS, () -> format(4096));
    assertFails(ErrorCode.NOT_FXFS, () -> Replica.describe(store));
  }

  @Test
  void aBadBlockSizeIsRefusedBeforeAnythingIsWritten() {
    for (int bytes : new int[] {0, -4096, 2048, 5000, 2 << 20}) {
      assertFails(ErrorCode.INVALID, () -> format(bytes)).contains("power of two");
    }
    assertFails(ErrorCode.INVALID, () -> format(1 << 20)).contains("at most 512 KiB");
    assertThat(store.stats().commits()).isZero();
  }

  @Test
  void whatIsNotOursIsNeitherReadNorOverwritten() {
    store.run(kv -> kv.put("zebra".getBytes(UTF_8), new byte[1]));
    assertRefused(ErrorCode.NOT_FXFS);
    putHead(new Frame("a replica", 0x467866735265700aL, 1).wrap(new byte[40]));
    assertRefused(ErrorCode.NOT_FXFS);
  }

  @Test
  void damageIsNeverTakenForANewerFormatOrAForeignOne() {
    format(4096);
    byte[] head = store.transact(kv -> kv.get(KvKeys.head()));
    for (int at = 0; at < head.length; at++) {
      byte[] damaged = head.clone();
      damaged[at] ^= 2;
      putHead(damaged);
      assertRefused(ErrorCode.CORRUPT);
    }
    store.run(kv -> kv.delete(KvKeys.head()));
    assertRefused(ErrorCode.CORRUPT);
  }

  @Test
  void aNewerVersionOrFeatureIsTooNew() {
    putHead(new Frame("newer", SharedSuperblock.FRAME.magic(), 2).wrap(new byte[40]));
    assertRefused(ErrorCode.TOO_NEW);
    putHead(SharedSuperblock.FRAME.wrap(new ByteWriter(8).u64(1L << 32).toArray()));
    assertRefused(ErrorCode.TOO_NEW);
  }

  private void assertRefused(ErrorCode code) {
    SharedMountOptions options =
        new SharedMountOptions(CachePolicy.STRICT, false, Mounts.LONG_LEASE, "");
    long commits = store.stats().commits();
    assertFails(code, this::describe).startsWith(store.url().toString());
    assertFails(code, () -> SharedBackend.open(store, options));
    assertFails(code, () -> SharedCheck.repair(store, false));
    assertFails(ErrorCode.EXISTS, () -> format(4096));
    assertThat(store.stats().commits()).isEqualTo(commits);
  }

  private void putHead(byte[] value) {
    store.run(kv -> kv.put(KvKeys.head(), value));
  }

  private SharedInfo format(int blockBytes) {
    return SharedFileSystem.format(store, blockBytes, "läbel", 0, 0, Clock.systemUTC());
  }

  private SharedInfo describe() {
    return SharedFileSystem.describe(store);
  }
}
