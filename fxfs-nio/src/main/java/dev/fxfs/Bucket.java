package dev.fxfs;

import dev.fxfs.internal.store.blob.BucketInfo;
import org.jspecify.annotations.Nullable;

/** How full one bucket of a {@link BlobStore} was. Immutable. */
public final class Bucket {
  private final BucketInfo info;

  Bucket(BucketInfo info) {
    this.info = info;
  }

  /** From 0 to 255. */
  public int number() {
    return info.number();
  }

  /** How many blobs it holds. */
  public long blobs() {
    return info.blobs();
  }

  /** The sum of the sizes of its blobs. */
  public long usedBytes() {
    return info.usedBytes();
  }

  /**
   * The bytes left under the {@linkplain Image#setBucketLimit bucket limit}. The volume and the
   * image may have less free space.
   */
  public long freeBytes() {
    return info.freeBytes();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Bucket that && info.equals(that.info);
  }

  @Override
  public int hashCode() {
    return info.hashCode();
  }

  @Override
  public String toString() {
    return "bucket " + number() + " (" + blobs() + " blobs, " + usedBytes() + " bytes)";
  }
}
