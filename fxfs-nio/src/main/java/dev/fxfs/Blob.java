package dev.fxfs;

import dev.fxfs.internal.store.blob.BlobInfo;
import org.jspecify.annotations.Nullable;

/** The key and size of one blob in a {@link BlobStore}. Immutable. */
public final class Blob {
  private final BlobInfo info;

  Blob(BlobInfo info) {
    this.info = info;
  }

  /** The key under which it is stored: forty hex digits in lower case. */
  public String key() {
    return info.key().hex();
  }

  /** The exact length in bytes. */
  public long size() {
    return info.size();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Blob that && info.equals(that.info);
  }

  @Override
  public int hashCode() {
    return info.hashCode();
  }

  @Override
  public String toString() {
    return key() + " (" + size() + " bytes)";
  }
}
