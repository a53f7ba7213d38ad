package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.MemoryCluster;
import dev.fxfs.internal.posix.OpenFiles;
import dev.fxfs.internal.posix.OpenMode;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileLock;
import dev.fxfs.internal.posix.backend.Name;
import dev.fxfs.internal.posix.backend.XattrName;
import java.nio.ByteBuffer;
import org.junit.jupiter.api.Test;

/** What each call costs: a read is one request, and so is a commit. */
class RoundTripTest {
  private static final int MIB = 1 << 20;

  private Mounts.Client client;

  @Test
  void aCallReadsOnceAndCommitsOnceIfItMust() {
    try (Mounts mounts = new Mounts(new MemoryCluster())) {
      client = mounts.mount();
      client.backend().haltBackground();
      client.files().make("f");
      long f = client.files().id("f");
      Vfs vfs = client.vfs();
      OpenFiles files = vfs.openFiles();
      Name name = Name.of("g");

      costs(1, () -> vfs.getAttributes(f));
      costs(1, () -> vfs.getXattr(f, XattrName.ACCESS_ACL));
      costs(1, () -> vfs.lookup(Vfs.ROOT, name));
      costs(2, () -> files.create(Vfs.ROOT, name, 0600, PathClient.OWNER));
      costs(1, () -> vfs.lookup(Vfs.ROOT, name));
      mounts.mount().files().make("unseen");
      costs(2, () -> vfs.lookup(Vfs.ROOT, Name.of("unseen")));
      costs(3, () -> vfs.listWithAttributes(Vfs.ROOT, 0, 100));
      costs(2, () -> vfs.unlink(Vfs.ROOT, name));
      costs(2, () -> files.open(f, OpenMode.READ));
      costs(0, () -> files.release(f));
      costs(1, () -> files.open(f, OpenMode.READ));
      for (int round = 0; round < 2; round++) {
        costs(2, () -> files.write(f, 0, ByteBuffer.allocate(MIB), false));
        costs(2, () -> files.write(f, 4096, ByteBuffer.allocate(4096), false));
        costs(2, () -> files.write(f, 1, ByteBuffer.allocate(MIB), false));
        costs(3, () -> files.append(f, ByteBuffer.allocate(1), false));
        costs(1, () -> vfs.read(f, 1, ByteBuffer.allocate(MIB)));
        costs(2 - round, () -> vfs.locks().tryLock(f, FileLock.wholeFile(1, true)));
      }

      long received = client.store().stats().receivedBytes();
      files.write(f, 0, ByteBuffer.allocate(MIB), false);
      assertThat(client.store().stats().receivedBytes() - received).isLessThan(1000);
    }
  }

  private void costs(int requests, Runnable call) {
    long before = client.store().stats().requests();
    call.run();
    assertThat(client.store().stats().requests() - before).isEqualTo(requests);
  }
}
