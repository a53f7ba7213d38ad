package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.s3.client.ConditionProbe;
import dev.fxfs.internal.s3.client.ObjectStorage;

/**
 * Deletes a device's objects, and no others. Both heads are first replaced by a mark, which fences
 * any writer, and are deleted last. So it can be run again after a cut.
 */
public final class DeviceDeletion {
  /** "FxfsDel\n". */
  static final Frame MARK = new Frame("a deleted backup's head", 0x4678667344656c0aL, 1);

  private DeviceDeletion() {}

  /**
   * Throws NOT_FOUND, NOT_FXFS or TOO_NEW unless there is a device, and BUSY if it is being read.
   */
  public static void requireDeletable(ObjectStorage storage) {
    if (isMarked(storage)) {
      return;
    }
    try {
      if (new HeadObjects(storage).load() == null
          && storage.list(PackName.PREFIX, "").objects().isEmpty()) {
        throw new FxfsException(
            ErrorCode.NOT_FOUND, storage.location() + ": there is no backup of this name");
      }
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.CORRUPT) {
        throw e;
      }
    }
    if (ReaderPin.anyIn(storage)) {
      throw new FxfsException(
          ErrorCode.BUSY,
          storage.location()
              + ": it is being read; a reader that was killed counts for ten minutes");
    }
  }

  /** Fails as {@link #requireDeletable} does. */
  public static void delete(ObjectStorage storage) {
    requireDeletable(storage);
    byte[] mark = MARK.wrap(new byte[0]);
    storage.put(HeadObjects.HEAD, mark);
    storage.put(HeadObjects.COPY, mark);
    String after = "";
    do {
      ObjectStorage.ListedPage page = storage.list(PackName.PREFIX, after);
      page.objects().stream()
          .map(ObjectStorage.Listed::key)
          .filter(key -> PackName.ofKey(key) != null)
          .forEach(storage::delete);
      after = page.next();
    } while (!after.isEmpty());
    storage.delete(ConditionProbe.KEY);
    storage.delete(HeadObjects.COPY);
    storage.delete(HeadObjects.HEAD);
  }

  private static boolean isMarked(ObjectStorage storage) {
    ObjectStorage.Tagged head = storage.get(HeadObjects.HEAD, DeviceHead.MAX_BYTES);
    return head != null && MARK.starts(head.bytes());
  }
}
