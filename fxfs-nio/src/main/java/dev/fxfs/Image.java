package dev.fxfs;

import com.google.errorprone.annotations.CanIgnoreReturnValue;
import dev.fxfs.internal.admin.Admin;
import dev.fxfs.internal.admin.RetentionPolicy;
import dev.fxfs.internal.admin.SnapshotManager;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.nio.ExceptionMapper;
import dev.fxfs.internal.nio.FileSystemOptions;
import dev.fxfs.internal.nio.ImageLocation;
import dev.fxfs.internal.nio.ImageRegistry;
import dev.fxfs.internal.nio.ImageTasks;
import dev.fxfs.internal.nio.OpenImage;
import dev.fxfs.internal.posix.CloseBarrier;
import dev.fxfs.internal.posix.Owner;
import dev.fxfs.internal.store.format.Compression;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.ClosedFileSystemException;
import java.nio.file.FileSystem;
import java.nio.file.Path;
import java.nio.file.ReadOnlyFileSystemException;
import java.time.Clock;
import java.time.ZoneId;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.function.BiConsumer;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Manages an image as the {@code fxfs} command does. Thread-safe. It may be open beside file
 * systems on the same image in this process, and each of them is closed by itself.
 *
 * <pre>{@code
 * try (Image image = Image.open(Path.of("data.img"))) {
 *   image.createVolume("home");
 *   image.createSnapshot("home", "monday");
 * }
 * }</pre>
 *
 * <p>The name of a volume or a snapshot has 1 to 255 bytes of UTF-8, and holds no {@code @}, comma,
 * slash or control character. Only {@link #diff} and {@link #rekey} need the key of an encrypted
 * volume.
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

  private static final List<String> RETENTION_RULES =
      List.of("last", "hourly", "daily", "weekly", "monthly");

  private final OpenImage image;
  private final ImageTasks tasks;
  private final boolean readOnly;
  private final CloseBarrier barrier = new CloseBarrier();

  private interface Call<T> {
    T run(Admin admin) throws IOException;
  }

  private interface Work {
    void run(Admin admin) throws IOException;
  }

  private Image(OpenImage image, boolean readOnly) {
    this.image = image;
    this.readOnly = readOnly;
    tasks = new ImageTasks(image);
  }

  private static Image acquire(Path path, boolean readOnly) throws IOException {
    ImageLocation location = new ImageLocation.OnHost(path);
    try {
      return new Image(
          ImageRegistry.acquire(location, FileSystemOptions.toOpen(readOnly)), readOnly);
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, location);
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
    return acquire(image, /* readOnly= */ false);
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
    return acquire(image, /* readOnly= */ true);
  }

  /**
   * Opens the image that a file system lies in, which may be a {@link MemoryImage}. It is read-only
   * if the file system is, and must be closed too.
   *
   * @throws java.nio.file.ProviderMismatchException if the file system is not in an image
   */
  public static Image of(FileSystem fileSystem) throws IOException {
    return new Image(OpenImage.acquireOf(fileSystem), fileSystem.isReadOnly());
  }

  /**
   * The figures of {@code fxfs info --json} that describe the image, by their names there, such as
   * {@code availableBytes}, {@code errors.read} or {@code volumes.default.dataBytes}. A value is a
   * {@code Long}, {@code Double}, {@code Boolean} or {@code String}. A null one is left out.
   */
  public Map<String, Object> info() throws IOException {
    return call(admin -> tasks.info());
  }

  /** Enlarges the image to this size, while it is in use. It cannot shrink. */
  public void grow(long bytes) throws IOException {
    change(admin -> tasks.grow(bytes));
  }

  /**
   * Checks the structure of the image as {@code fxfs fsck} does, while other threads go on using
   * it. It repairs nothing.
   *
   * <p>It reads the image as it was at the call. Blocks that are overwritten meanwhile are first
   * saved in a temporary file. After 1 GiB of such blocks, writers wait for the check to end.
   *
   * @return a line of text for each error; empty if there is none
   */
  public List<String> check() throws IOException {
    return call(admin -> tasks.check());
  }

  /**
   * Verifies all that is stored, file data included, while other threads go on using it. Unless the
   * image is read-only, damaged metadata is mended. What the host has cached is read from there.
   *
   * @return a line of text for each place that stays damaged; empty if there is none
   */
  public List<String> scrub() throws IOException {
    return call(admin -> tasks.scrub());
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
        admin ->
            admin.cloneVolume(volume, snapshot, name, Admin.NO_LIMIT, /* compression= */ null));
  }

  /** Deletes a volume with all its files. It must not be open, the default, or have snapshots. */
  public void deleteVolume(String name) throws IOException {
    change(admin -> admin.deleteVolume(name));
  }

  /**
   * Changes the passphrase of an encrypted volume, and of the volumes that share its key. The
   * arrays are neither kept nor cleared.
   *
   * @throws java.nio.file.AccessDeniedException if the old passphrase is wrong
   */
  public void rekey(String volume, char[] passphrase, char[] newPassphrase) throws IOException {
    byte[] newBytes = FileSystemOptions.bytesOf(newPassphrase);
    byte[] oldBytes = FileSystemOptions.bytesOf(passphrase);
    try {
      change(admin -> admin.rekey(volume, oldBytes, newBytes));
    } finally {
      Arrays.fill(oldBytes, (byte) 0);
      Arrays.fill(newBytes, (byte) 0);
    }
  }

  /** What a volume uses, and its users, groups and projects. */
  public List<Quota> quotas(String volume) throws IOException {
    return call(
        admin ->
            admin.quotas(volume, null).stream().map(usage -> new Quota(volume, usage)).toList());
  }

  /** Limits all that a volume holds. Here and in the quotas, {@link Long#MAX_VALUE} is no limit. */
  public void setVolumeLimit(String volume, long bytes) throws IOException {
    changeInTurn(admin -> admin.setVolume(volume, bytes, null, null));
  }

  /** Limits the files that a user owns in a volume. */
  public void setUserQuota(String volume, int uid, long bytes, long inodes) throws IOException {
    long id = Integer.toUnsignedLong(uid);
    changeInTurn(admin -> admin.setQuota(volume, Admin.QuotaKind.USER, id, bytes, inodes));
  }

  /** Limits the files that a group owns in a volume. */
  public void setGroupQuota(String volume, int gid, long bytes, long inodes) throws IOException {
    long id = Integer.toUnsignedLong(gid);
    changeInTurn(admin -> admin.setQuota(volume, Admin.QuotaKind.GROUP, id, bytes, inodes));
  }

  /**
   * Limits a directory and all below it.
   *
   * @throws IllegalArgumentException if the directory lies in another image
   */
  public void setProjectQuota(Path directory, long bytes, long inodes) throws IOException {
    changeInTurn(admin -> tasks.setProjectQuota(directory, bytes, inodes));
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
    changeInTurn(admin -> admin.snapshots().create(volume, name));
  }

  /** Takes a snapshot that is named by its time, such as {@code 2027-01-31T23-59-00Z}. */
  @CanIgnoreReturnValue
  public String createSnapshot(String volume) throws IOException {
    return inTurn(admin -> admin.snapshots().createTimed(volume, Clock.systemUTC()));
  }

  /**
   * Deletes the snapshots that are named by their time and that no rule keeps, as {@code fxfs
   * snapshot prune} does in this JVM's time zone. One that is open, or that a volume was made from,
   * stays.
   *
   * @param keep counts for any of {@code last}, {@code hourly}, {@code daily}, {@code weekly} and
   *     {@code monthly}. With 7 for {@code daily}, the newest snapshot of each of seven days stays
   * @return the names of the deleted snapshots, oldest first
   * @throws IllegalArgumentException for another rule, or if the rules keep nothing
   */
  @CanIgnoreReturnValue
  public List<String> pruneSnapshots(String volume, Map<String, Integer> keep) throws IOException {
    RetentionPolicy policy = policyOf(keep);
    return inTurn(
        admin ->
            admin
                .snapshots()
                .prune(volume, policy, ZoneId.systemDefault(), /* dryRun= */ false)
                .stream()
                .filter(result -> !result.isKept())
                .map(result -> result.snapshot().name())
                .toList());
  }

  /**
   * Reports each path that differs between two snapshots. A moved directory is removed and added,
   * without what is in it. Blobs are not compared. An encrypted volume must be open in a file
   * system.
   */
  public void diff(String volume, String from, String to, BiConsumer<String, Change> each)
      throws IOException {
    compare(volume, from, Objects.requireNonNull(to), each);
  }

  /** The same between a snapshot and the volume as it is now. */
  public void diff(String volume, String from, BiConsumer<String, Change> each) throws IOException {
    compare(volume, from, null, each);
  }

  /**
   * Writes a snapshot as the stream of {@code fxfs send}. It flushes {@code out}, and leaves it
   * open.
   */
  public void send(String volume, String snapshot, OutputStream out) throws IOException {
    run(admin -> tasks.send(volume, null, snapshot, out));
  }

  /** The same with only the changes since an older snapshot, which the receiver must have. */
  public void send(String volume, String from, String snapshot, OutputStream out)
      throws IOException {
    run(admin -> tasks.send(volume, Objects.requireNonNull(from), snapshot, out));
  }

  /**
   * Reads streams until {@code in} ends, and leaves it open. Each gives the volume a snapshot and
   * that state, or fails and changes nothing. The image grows as they need, up to its {@code
   * maxSize} if it has one.
   *
   * @param volume is made if it is missing. Otherwise it must be closed, and be empty or unchanged
   *     since it last received a snapshot
   */
  public void receive(String volume, InputStream in) throws IOException {
    change(admin -> tasks.receive(volume, in));
  }

  /** Deletes a snapshot that is not open, and from which no existing volume was made. */
  public void deleteSnapshot(String volume, String name) throws IOException {
    changeInTurn(admin -> admin.snapshots().delete(volume, List.of(name)));
  }

  /**
   * Returns a volume that is not open to its newest snapshot, which stays. All later changes are
   * lost. To go back further, delete the newer snapshots first.
   */
  public void rollBack(String volume, String snapshot) throws IOException {
    changeInTurn(admin -> admin.snapshots().rollBack(volume, snapshot, /* deleteNewer= */ false));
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
      throw ExceptionMapper.ofImage(e, image.location());
    }
  }

  private void create(String name, byte @Nullable [] passphrase) throws IOException {
    Owner owner = image.owner();
    change(
        admin ->
            admin.createVolume(
                name, Admin.NO_LIMIT, Compression.NONE, passphrase, owner.uid(), owner.gid()));
  }

  private void compare(
      String volume, String from, @Nullable String to, BiConsumer<String, Change> each)
      throws IOException {
    Consumer<SnapshotManager.Difference> report =
        line ->
            each.accept(
                ImageTasks.pathOf(line.path()),
                Change.valueOf(line.change().toUpperCase(Locale.ROOT)));
    call(admin -> admin.snapshots().diff(volume, from, to, null, report));
  }

  private static RetentionPolicy policyOf(Map<String, Integer> keep) {
    if (!RETENTION_RULES.containsAll(keep.keySet())) {
      throw new IllegalArgumentException(
          "the rules are " + RETENTION_RULES + ", not " + keep.keySet());
    }
    int[] counts = RETENTION_RULES.stream().mapToInt(rule -> keep.getOrDefault(rule, 0)).toArray();
    try {
      return new RetentionPolicy(counts[0], counts[1], counts[2], counts[3], counts[4]);
    } catch (FxfsException e) {
      throw new IllegalArgumentException(e.getMessage(), e);
    }
  }

  /** For the changes that {@link Admin} leaves to its callers to run one at a time. */
  @CanIgnoreReturnValue
  private <T> T inTurn(Call<T> work) throws IOException {
    return durably(
        admin -> {
          synchronized (admin) {
            return work.run(admin);
          }
        });
  }

  private void changeInTurn(Work work) throws IOException {
    inTurn(asCall(work));
  }

  private void change(Work work) throws IOException {
    durably(asCall(work));
  }

  private void run(Work work) throws IOException {
    call(asCall(work));
  }

  private static Call<Boolean> asCall(Work work) {
    return admin -> {
      work.run(admin);
      return true;
    };
  }

  @CanIgnoreReturnValue
  private <T> T durably(Call<T> work) throws IOException {
    return call(
        admin -> {
          if (readOnly) {
            throw new ReadOnlyFileSystemException();
          }
          T result = work.run(admin);
          image.noteDurable();
          return result;
        });
  }

  @CanIgnoreReturnValue
  private <T> T call(Call<T> work) throws IOException {
    if (!barrier.enter()) {
      throw new ClosedFileSystemException();
    }
    try {
      return work.run(image.admin());
    } catch (FxfsException e) {
      throw ExceptionMapper.ofImage(e, image.location());
    } finally {
      barrier.leave();
    }
  }
}
