package dev.fxfs.internal.shared;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.posix.backend.FileType;
import java.nio.ByteBuffer;
import java.util.Arrays;
import java.util.Random;

/** Whole files as arrays, for tests. */
final class FileBytes {
  static final int MIB = 1 << 20;

  private FileBytes() {}

  static byte[] random(long seed, int length) {
    byte[] bytes = new byte[length];
    new Random(seed).nextBytes(bytes);
    return bytes;
  }

  static long create(Mounts.Client client, String name, byte[] bytes) {
    long file = client.files().create(name, FileType.REGULAR, 0600).id();
    client.vfs().forget(file, 1);
    write(client, file, 0, bytes);
    return file;
  }

  static void write(Mounts.Client client, long file, long offset, byte[] bytes) {
    for (int done = 0; done < bytes.length; ) {
      // A write that fails after its first transaction is short.
      done +=
          client
              .vfs()
              .write(file, offset + done, ByteBuffer.wrap(bytes, done, bytes.length - done));
    }
  }

  static byte[] read(Mounts.Client client, long file) {
    ByteBuffer bytes = ByteBuffer.allocate((int) client.vfs().getAttributes(file).sizeBytes());
    assertThat(client.vfs().read(file, 0, bytes)).isEqualTo(bytes.capacity());
    return bytes.array();
  }

  static void assertHolds(Mounts.Client client, long file, byte[] expected) {
    assertThat(Arrays.mismatch(read(client, file), expected))
        .as("the first wrong byte")
        .isEqualTo(-1);
  }

  static byte[] patched(byte[] old, int offset, byte[] patch) {
    byte[] bytes = Arrays.copyOf(old, Math.max(old.length, offset + patch.length));
    System.arraycopy(patch, 0, bytes, offset, patch.length);
    return bytes;
  }
}
