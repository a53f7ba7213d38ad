package dev.fxfs.internal.tests.volumes;

import static dev.fxfs.internal.tests.volumes.Rig.KIB;

import dev.fxfs.internal.posix.AttributeChange;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.posix.Vfs;
import dev.fxfs.internal.posix.backend.FileType;
import dev.fxfs.internal.posix.backend.InodeFlag;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.blob.Blobs;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.ByteBuffer;
import java.util.random.RandomGenerator;

/** Changes a few files of a volume in every way that changes their extents or records. */
final class RandomEdits {
  private static final int FILES = 6;

  private RandomEdits() {}

  static void apply(Rig rig, String volume, RandomGenerator random, int count) {
    try (Desk desk = rig.open(volume)) {
      if (desk.id("d") == 0) {
        desk.make("d", FileType.DIRECTORY, 0);
      }
      for (int i = 0; i < count; i++) {
        edit(rig, volume, desk, random);
      }
    }
  }

  private static void edit(Rig rig, String volume, Desk desk, RandomGenerator random) {
    String path = pathOf(random);
    String other = pathOf(random);
    long id = desk.file(path);
    Vfs vfs = desk.vfs();
    int offset = random.nextInt(80) * 4 * KIB + (random.nextInt(4) == 0 ? random.nextInt(4096) : 0);
    int length = 1 + random.nextInt(random.nextBoolean() ? 6 * KIB : 150 * KIB);
    switch (random.nextInt(16)) {
      case 0, 1, 2 -> desk.write(path, offset, Rig.noise(length, random.nextLong()));
      case 3, 4 -> desk.write(path, offset, Rig.text(length, random.nextLong()));
      case 5 -> desk.write(path, vfs.getAttributes(id).sizeBytes(), Rig.text(300, offset));
      case 6, 7 -> {
        if (!path.equals(other)) {
          boolean whole = random.nextBoolean();
          vfs.copy(
              id,
              whole ? 0 : offset,
              desk.file(other),
              whole ? 0 : random.nextInt(5) * 64L * KIB,
              whole ? 1 << 20 : length);
        }
      }
      case 8 -> vfs.punchHole(id, offset, length);
      case 9 -> vfs.reserve(id, offset, length, random.nextBoolean());
      case 10 -> vfs.setAttributes(id, AttributeChange.NONE.withSize(offset));
      case 11 -> desk.remove(path);
      case 12 -> desk.move(path, other);
      case 13 -> vfs.setFlag(id, InodeFlag.OVERWRITE, random.nextBoolean());
      case 14 -> {
        // It stays open, and so in the graveyard.
        long unnamed = vfs.createUnnamed(Vfs.ROOT, 0600, new Owner(0, 0)).id();
        vfs.write(unnamed, 0, ByteBuffer.wrap(Rig.noise(length, offset)));
      }
      default -> putOrRemoveBlob(new Blobs(rig.engine().volume(volume)), random, length);
    }
  }

  private static void putOrRemoveBlob(Blobs blobs, RandomGenerator random, int length) {
    BlobKey key = BlobKey.parse("%02x".formatted(random.nextInt(3)).repeat(20));
    try {
      if (blobs.find(key) != null && random.nextBoolean()) {
        blobs.remove(key);
      } else {
        blobs.put(key, new ByteArrayInputStream(Rig.noise(length, random.nextLong())));
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static String pathOf(RandomGenerator random) {
    int number = random.nextInt(FILES);
    return (number % 2 == 0 ? "f" : "d/f") + number;
  }
}
