package dev.fxfs.internal.store.portable;

import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.store.blob.BlobKey;
import dev.fxfs.internal.store.node.PathFinder;
import dev.fxfs.internal.store.volume.BucketStore;
import dev.fxfs.internal.store.volume.Volume;

/**
 * Something that was lost from a load.
 *
 * @param part the index of the tree among its {@link VolumeTrees}
 * @param objectId 0 if the loss is not that of a single object
 */
public record Loss(int part, long objectId, String message) {
  /** One line with the file's path in the repaired volume, or its inode if no path can be read. */
  public String describe(Volume volume) {
    if (objectId == 0) {
      return message;
    } else if (part == PortableKey.FILES) {
      return PathFinder.describe(volume.tree(), volume.encryption(), objectId) + ": " + message;
    }
    try (BucketStore bucket = volume.buckets().open(part - 1)) {
      byte[] key =
          BlobKey.describe(PathFinder.pathOf(bucket.tree(), volume.encryption(), objectId));
      return (key == null ? "object " + objectId + " of bucket " + (part - 1) : Printable.of(key))
          + ": "
          + message;
    }
  }
}
