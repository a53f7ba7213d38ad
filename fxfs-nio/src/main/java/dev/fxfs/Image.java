package dev.fxfs;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.nio.ExceptionMapper;
import dev.fxfs.internal.nio.FileSystemOptions;
import dev.fxfs.internal.nio.OpenImage;
import dev.fxfs.internal.posix.CloseBarrier;
import dev.fxfs.internal.posix.Owner;
import java.io.Closeable;
import java.io.IOException;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.Path;
import java.nio.file.ReadOnlyFileSystemException;
import java.util.Arrays;
import java.util.List;
import java.util.function.Consumer;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * The volumes and snapshots of an image. Thread-safe. It may be open beside file systems on the
 * same image in this process, and each of them is closed by itself.
 *
 * <pre>{@code
 * try (Image image = Image.open(Path.of("data.img"))) {
 *   image.createVolume("home");
 *   image.createSnapshot("home", "monday");
 * }
 * }</pre>
 *
 * <p>The name of a volume or a snapshot has 1 to 255 bytes of UTF-8, and holds no {@code @}, comma,
 * slash or control character. No call here needs the passphrase of an encrypted volume.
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
  private final CloseBarrier barrier = new CloseBarrier();

  private Image(Path path, boolean readOnly) throws IOException {
    this.path = path;
    this.readOnly = readOnly;
    try {
      image = OpenImage.acquire(path, FileSystemOptions.toOpen(readOnly));
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, path);
    }
  }

  /**
   * Opens an image for reading and writing. To make one, open a file system with the {@linkplain
   * dev.fxfs option} {@code createSize}.
   *
   * @throws java.nio.file.NoSuchFileException if there is no such file
   * @throws java.nio.file.FileSystemException if the file is no image, another process has it open
   *     or mounted, or this one has opened it read-only
   */
  public static Image open(Path image) throws IOException {
    return new Image(image, /* readOnly= */ false);
  }

  /**
   * Opens an image that other processes may be reading too. A change throws {@link
   * ReadOnlyFileSystemException}.
   *
   * @throws java.nio.file.NoSuchFileException if there is no such file
   * @throws java.nio.file.FileSystemException if the file is no image, or another process is
   *     writing to it
   */
  public static Image openReadOnly(Path image) throws IOException {
    return new Image(image, /* readOnly= */ true);
  }

  /** The names of the volumes, oldest first. */
  public List<String> volumes() throws IOException {
    return call(Admin::volumeNames);
  }

  /** Makes an empty volume. */
  public void createVolume(String name) throws IOException {
    create(name, null);
  }

  /**
   * Makes an empty volume that only this passphrase opens. The array is neither kept nor cleared.
   *
   * @throws IllegalArgumentException if the passphrase is empty
   */
  public void createEncryptedVolume(String name, char[] passphrase) throws IOException {
    byte[] bytes = FileSystemOptions.bytesOf(passphrase);
    try {
      create(name, bytes);
    } finally {
      Arrays.fill(bytes, (byte) 0);
    }
  }

  /**
   * Makes a writable volume that starts with a snapshot's files, and has its volume's passphrase.
   * The snapshot cannot be deleted before the new volume is.
   *
   * @param name the new volume
   * @param volume the volume that has the snapshot
   * @param snapshot the snapshot's name
   */
  public void createVolumeFromSnapshot(String name, String volume, String snapshot)
      throws IOException {
    change(
        admin -> admin.cloneVolume(volume, snapshot, name, Admin.NO_LIMIT, /* compress= */ false));
  }

  /** Deletes a volume with all its files. It must not be open, the default, or have snapshots. */
  public void deleteVolume(String name) throws IOException {
    change(admin -> admin.deleteVolume(name));
  }

  /**
   * Caps each bucket of a volume's {@link BlobStore}, in place of the 32 GiB that it starts with.
   * {@link Long#MAX_VALUE} lifts the cap. Lowering it deletes no blob.
   */
  public void setBucketLimit(String volume, long bytes) throws IOException {
    change(admin -> admin.setBucketLimit(volume, bytes));
  }

  /** A volume's snapshots, oldest first. */
  public List<Snapshot> snapshots(String volume) throws IOException {
    return call(
        admin ->
            admin.snapshots().list(volume, /* measure= */ false).stream()
                .map(snapshot -> new Snapshot(snapshot.name(), snapshot.time()))
                .toList());
  }

  /** Takes a snapshot that holds every write to the volume that has returned. */
  public void createSnapshot(String volume, String name) throws IOException {
    change(admin -> admin.snapshots().create(volume, name));
  }

  /** Deletes a snapshot that is not open, and from which no existing volume was made. */
  public void deleteSnapshot(String volume, String name) throws IOException {
    change(admin -> admin.snapshots().delete(volume, List.of(name)));
  }

  /**
   * Returns a volume that is not open to its newest snapshot, which stays. All later changes are
   * lost. To go back further, delete the newer snapshots first.
   */
  public void rollBack(String volume, String snapshot) throws IOException {
    change(admin -> admin.snapshots().rollBack(volume, snapshot, /* deleteNewer= */ false));
  }

  /**
   * Waits for the calls under way, and releases the image. File systems on it stay open. A second
   * call does nothing.
   */
  @Override
  public void close() throws IOException {
    try {
      if (barrier.close()) {
        image.release();
      }
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, path);
    }
  }

  private void create(String name, byte @Nullable [] passphrase) throws IOException {
    Owner owner = image.owner();
    change(
        admin ->
            admin.createVolume(
                name, Admin.NO_LIMIT, /* compress= */ false, passphrase, owner.uid(), owner.gid()));
  }

  private void change(Consumer<Admin> work) throws IOException {
    call(
        admin -> {
          if (readOnly) {
            throw new ReadOnlyFileSystemException();
          }
          work.accept(admin);
          return true;
        });
  }

  @CanIgnoreReturnValue
  private <T> T call(Function<Admin, T> work) throws IOException {
    if (!barrier.enter()) {
      throw new ClosedFileSystemException();
    }
    try {
      return work.apply(image.admin());
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, path);
    } finally {
      barrier.leave();
    }
  }
}
