package dev.fxfs.internal.tools.host;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.fuse.linux.Mounts;
import dev.fxfs.internal.s3.client.S3Credentials;
import dev.fxfs.internal.s3.client.S3Url;
import java.nio.file.Path;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Where a file system lies: the path of a device or mount point, or an {@code s3://} URL. It
 * travels as JSON. The S3 client is loaded only to open such a URL.
 *
 * @param credentials null for a path, and until {@link #authorized} has been called
 */
public record Location(String text, @Nullable S3Credentials credentials) {
  public static Location of(Path path) {
    return new Location(path.toString(), null);
  }

  /** Throws INVALID for a malformed URL. */
  public static Location ofUrl(String url) {
    return new Location(S3Url.parse(url).toString(), null);
  }

  /** A path has no two slashes in a row, so it never passes for a URL. */
  public boolean inS3() {
    return text.startsWith("s3://");
  }

  /** Refuses a URL. */
  public Path path() {
    if (inS3()) {
      throw needsDevice(text);
    }
    return Path.of(text);
  }

  static FxfsException needsDevice(String url) {
    return new FxfsException(
        ErrorCode.UNSUPPORTED,
        url + " is a backup in S3, and this needs a device; 'fxfs restore' makes one of it");
  }

  /** The device number of the mount on this path, or null. */
  public @Nullable String mountNumber() {
    return inS3() ? null : Mounts.find(path()).map(Mounts.Entry::deviceNumber).orElse(null);
  }

  /**
   * In the form that another process can use. The last name is not followed, since a link such as
   * those in {@code /dev/disk} outlasts the name that it leads to.
   */
  public Location absolute() {
    if (inS3()) {
      return this;
    }
    Path path = path().toAbsolutePath();
    Path parent = path.getParent();
    return of(parent == null ? path : Mounts.canonical(parent).resolve(path.getFileName()));
  }

  /** With the credentials that the environment gives, if it needs any. */
  public Location authorized(Map<String, String> variables) {
    return inS3() && credentials == null ? new Location(text, S3Credentials.from(variables)) : this;
  }

  /** The text by which a volume remembers it, without a URL's timeout. */
  public String name() {
    return inS3() ? text.replaceFirst("[?&]timeout=.*", "") : text;
  }

  /** Opens what exists, for one writer or as one of many readers. A URL must be authorized. */
  public Medium open(boolean readOnly) {
    return inS3()
        ? ObjectMedium.open(this, readOnly)
        : DeviceMedium.of(path(), LockedDevice.open(path(), readOnly));
  }

  @Override
  public String toString() {
    return text;
  }
}
