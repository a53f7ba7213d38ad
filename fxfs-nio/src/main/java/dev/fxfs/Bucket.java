package dev.fxfs;

import dev.fxfs.internal.store.blob.BucketInfo;

/** How full one bucket of a {@link BlobStore} was. Immutable. */
public final class Bucket {
  private final BucketInfo info;

  Bucket(BucketInfo info) {
    this.info = info;
  }

  /** How many blobs it holds. */
  public long blobs() {
    return info.blobs();
  }

  /** The sum of their sizes. */
  public long usedBytes() {
    return info.usedBytes();
  }

  /** What the bucket limit leaves. The volume and the image may have less. */
  public long freeBytes() {
    return info.freeBytes();
  }

  @Override
  public String toString() {
    return "bucket " + info.number() + " (" + blobs() + " blobs, " + usedBytes() + " bytes)";
  }
}
