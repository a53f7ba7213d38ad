package dev.fxfs;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.nio.Failures;
import dev.fxfs.internal.nio.Gate;
import dev.fxfs.internal.nio.OpenImage;
import dev.fxfs.internal.nio.Settings;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.store.crypto.WrappedKey;
import dev.fxfs.internal.store.engine.Engine;
import dev.fxfs.internal.store.record.Limit;
import dev.fxfs.internal.store.record.SnapshotRecord;
import dev.fxfs.internal.store.record.Time;
import dev.fxfs.internal.store.volume.Labels;
import dev.fxfs.internal.store.volume.Volume;
import dev.fxfs.internal.store.volume.VolumeSpec;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.Path;
import java.nio.file.ReadOnlyFileSystemException;
import java.time.Instant;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The volumes and snapshots of an image. Thread-safe. It may be open beside file systems on the
 * same image in this process, and each of them is closed by itself.
 *
 * <p>A change is durable when its call returns. A volume or snapshot that is missing gives a {@link
 * java.nio.file.NoSuchFileException}, a name that is taken a {@link
 * java.nio.file.FileAlreadyExistsException}, and any other refusal a {@link
 * java.nio.file.FileSystemException} with its reason. After {@link #close}, calls throw {@link
 * ClosedFileSystemException}.
 */
public final class Image implements Closeable {
  /** The volume that every image has. */
  public static final String DEFAULT_VOLUME = "default";

  private final Path path;
  private final OpenImage image;
  private final boolean readOnly;
  private final Gate gate = new Gate();

  private Image(Path path, boolean readOnly) throws IOException {
    this.path = path;
    this.readOnly = readOnly;
    try {
      image = OpenImage.acquire(path, Settings.toOpen(readOnly));
    } catch (FxfsException e) {
      throw Failures.ofImage(e, path);
    }
  }

  /** Opens an image that exists, and that no other process has open. */
  public static Image open(Path image) throws IOException {
    return new Image(image, /* readOnly= */ false);
  }

  /** Opens an image beside other readers. A change throws {@link ReadOnlyFileSystemException}. */
  public static Image openReadOnly(Path image) throws IOException {
    return new Image(image, /* readOnly= */ true);
  }

  /** The names of the volumes, oldest first. */
  public List<String> volumes() throws IOException {
    return call(engine -> engine.volumes().all().stream().map(Volume::name).toList());
  }

  /** Makes an empty volume. */
  public void createVolume(String name) throws IOException {
    change(engine -> engine.volumeAdmin().create(spec(name, null)));
  }

  /** Makes an empty volume that only this passphrase opens. The array is not kept. */
  public void createEncryptedVolume(String name, char[] passphrase) throws IOException {
    byte[] bytes = Settings.bytesOf(passphrase);
    try {
      change(engine -> engine.volumeAdmin().create(spec(name, engine.volumeAdmin().newKey(bytes))));
    } finally {
      Arrays.fill(bytes, (byte) 0);
    }
  }

  /**
   * Makes a writable volume that starts with a snapshot's files, and has its volume's passphrase.
   * The snapshot cannot be deleted before the new volume is.
   */
  public void createVolumeFromSnapshot(String name, String volume, String snapshot)
      throws IOException {
    change(
        engine -> {
          boolean compress = engine.volume(volume).record().compress();
          engine
              .volumeAdmin()
              .createFrom(volume, visible(snapshot), name, compress, Limit.UNLIMITED);
        });
  }

  /** Deletes a volume with all its files. It must not be open, the default, or have snapshots. */
  public void deleteVolume(String name) throws IOException {
    change(engine -> engine.volumeAdmin().delete(name));
  }

  /** Caps each bucket of a volume's {@link BlobStore}, at first to 32 GiB. No blob is deleted. */
  public void setBucketLimit(String volume, long bytes) throws IOException {
    change(engine -> engine.volumeAdmin().setBucketLimit(volume, bytes));
  }

  /** A volume's snapshots, oldest first. */
  public List<Snapshot> snapshots(String volume) throws IOException {
    return call(
        engine ->
            engine.volume(volume).lineage().snapshots().stream()
                .filter(snapshot -> !snapshot.isInternal())
                .map(snapshot -> describe(snapshot.record()))
                .toList());
  }

  /** Takes a snapshot that holds every write to the volume that has returned. */
  public void createSnapshot(String volume, String name) throws IOException {
    change(engine -> engine.snapshotAdmin().create(volume, name));
  }

  /** Deletes a snapshot that is not open. */
  public void deleteSnapshot(String volume, String name) throws IOException {
    change(engine -> engine.snapshotAdmin().delete(volume, visible(name)));
  }

  /**
   * Returns a volume that is not open to its newest snapshot, which stays. All later changes are
   * lost. To go back further, delete the newer snapshots first.
   */
  public void rollBack(String volume, String snapshot) throws IOException {
    change(
        engine ->
            engine.snapshotAdmin().rollback(volume, visible(snapshot), /* deleteNewer= */ false));
  }

  @Override
  public void close() throws IOException {
    try {
      if (gate.shut()) {
        image.release();
      }
    } catch (FxfsException e) {
      throw Failures.ofImage(e, path);
    }
  }

  private VolumeSpec spec(String name, @Nullable WrappedKey key) {
    Owner owner = image.owner();
    return new VolumeSpec(name, false, Limit.UNLIMITED, key, owner.uid(), owner.gid());
  }

  private static Snapshot describe(SnapshotRecord record) {
    Time time = record.time();
    return new Snapshot(record.name(), Instant.ofEpochSecond(time.seconds(), time.nanos()));
  }

  /** Keeps callers from the snapshots that the file system takes for itself. */
  private static String visible(String snapshot) {
    Labels.check("snapshot", snapshot);
    return snapshot;
  }

  private void change(Consumer<Engine> work) throws IOException {
    call(
        engine -> {
          if (readOnly) {
            throw new ReadOnlyFileSystemException();
          }
          work.accept(engine);
          return true;
        });
  }

  @CanIgnoreReturnValue
  private <T> T call(Function<Engine, T> work) throws IOException {
    if (!gate.enter()) {
      throw new ClosedFileSystemException();
    }
    try {
      return work.apply(image.engine());
    } catch (FxfsException e) {
      throw Failures.ofImage(e, path);
    } finally {
      gate.leave();
    }
  }
}
