package dev.fxfs.internal.fuse.jnr;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.AccessTimes;
import dev.fxfs.internal.fuse.linux.CachedHoles;
import dev.fxfs.internal.fuse.linux.WriteBacks;
import dev.fxfs.internal.posix.MemoryBackend;
import dev.fxfs.internal.posix.PathClient;
import dev.fxfs.internal.posix.Vfs;
import java.time.Clock;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import jnr.ffi.Memory;
import jnr.ffi.Pointer;
import org.junit.jupiter.api.Test;

class DataOperationsTest {
  @Test
  void aFileCanBeReadThoughItsAccessTimeCannotBeStored() {
    MemoryBackend backend = new MemoryBackend();
    Vfs vfs = new Vfs(backend, Clock.systemUTC());
    PathClient files = new PathClient(vfs);
    files.make("file");
    Pointer handle = Memory.allocateDirect(jnr.ffi.Runtime.getSystemRuntime(), 64, true);
    Pointer into = Memory.allocateDirect(handle.getRuntime(), 64, true);
    Structs.putInode(handle, files.stat("file"));
    AtomicInteger refusals = new AtomicInteger();
    backend.onChange(
        () -> {
          refusals.incrementAndGet();
          throw new FxfsException(ErrorCode.IO, "the device takes no more writes");
        });

    DataOperations data =
        new DataOperations(
            vfs,
            new AccessTimes(vfs, List.of("strictatime")),
            new CachedHoles(),
            new WriteBacks(),
            new RefusedPages());
    int count = data.read(into, 64, 0, handle);
    assertThat(new String(Structs.bytes(into, count), UTF_8)).isEqualTo("file");
    assertThat(refusals).hasValue(1);
  }
}
