package dev.fxfs.internal.s3.device;

import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.device.Printable;
import dev.fxfs.internal.s3.client.ConditionProbe;
import dev.fxfs.internal.s3.client.ObjectStorage;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** Reads and replaces the head and its copy. One thread at a time may load or store. */
final class HeadObjects {
  static final String HEAD = "head";
  static final String COPY = HEAD + PackName.COPY;

  /** Each failure needs a further fenced writer that is still about to write the copy. */
  private static final int MAX_COPY_ATTEMPTS = 8;

  private final ObjectStorage storage;

  /** Null while the object is missing. */
  private volatile @Nullable String headTag;

  private @Nullable String copyTag;

  HeadObjects(ObjectStorage storage) {
    this.storage = storage;
  }

  /** The published state, or null if the name is free. Throws if it holds anything else. */
  @Nullable DeviceHead load() {
    DeviceHead head = readEither();
    if (head != null) {
      return head;
    }
    FxfsException refusal = refusalOfOtherObjects();
    // Another writer may have published its first states meanwhile.
    if (refusal != null && (head = readEither()) == null) {
      throw refusal;
    }
    return head;
  }

  /**
   * Publishes a state, or fails with BUSY if another writer has done so since ours was read.
   *
   * @return whether the copy has it too. If not, another writer has already gone on from it
   */
  boolean store(DeviceHead head) {
    byte[] bytes = head.encode();
    if (bytes.length > DeviceHead.MAX_BYTES) {
      throw failure(ErrorCode.IO, "the head would have " + bytes.length + " bytes");
    }
    if (copyTag == null) {
      copyTag = tagOf(COPY);
    }
    String tag = storage.putIf(HEAD, bytes, headTag);
    if (tag == null) {
      throw overtaken();
    }
    headTag = tag;
    // The copy's tag is always read while the head is ours, so a slow writer cannot turn it back.
    for (int attempt = 0; attempt < MAX_COPY_ATTEMPTS; attempt++) {
      copyTag = storage.putIf(COPY, bytes, copyTag);
      if (copyTag != null) {
        return true;
      }
      copyTag = tagOf(COPY);
      if (isReplaced()) {
        return false;
      }
    }
    throw failure(ErrorCode.IO, "the server keeps refusing the copy of the head");
  }

  /** Whether another writer has published since. Any thread may ask. */
  boolean isReplaced() {
    String tag = tagOf(HEAD);
    return tag != null && !tag.equals(headTag);
  }

  FxfsException overtaken() {
    return failure(
        ErrorCode.BUSY,
        "another writer has changed the backup meanwhile; try again when it is done");
  }

  private @Nullable DeviceHead readEither() {
    FxfsException damage = null;
    for (String key : List.of(HEAD, COPY)) {
      ObjectStorage.Tagged object = storage.get(key, DeviceHead.MAX_BYTES);
      if (key.equals(HEAD)) {
        headTag = object == null ? null : object.tag();
      }
      if (object != null && DeviceDeletion.MARK.starts(object.bytes())) {
        throw failure(ErrorCode.NOT_FXFS, "it is partly deleted; 'fxfs destroy' finishes that");
      }
      try {
        if (object != null) {
          return DeviceHead.decode(object.bytes());
        }
      } catch (FxfsException e) {
        e.in(storage.location()).throwIfTooNew();
        if (DeviceHead.FRAME.starts(Objects.requireNonNull(object).bytes())) {
          damage = e.in(storage.location());
        } else if (damage == null) {
          damage = foreign(key);
        }
      }
    }
    if (damage != null) {
      throw damage;
    }
    return null;
  }

  /** Null if there is at most what a first writer leaves before its first head. */
  private @Nullable FxfsException refusalOfOtherObjects() {
    String after = "";
    do {
      ObjectStorage.ListedPage page = storage.list("", after);
      for (ObjectStorage.Listed object : page.objects()) {
        PackName pack = PackName.ofKey(object.key());
        if (pack != null && pack.number() >= PackName.FIRST_AFTER_A_HEAD) {
          return failure(ErrorCode.CORRUPT, "the backup has lost both its head and the copy");
        }
        // Consoles make a folder as an empty object whose key ends in a slash.
        boolean isFolder = object.sizeBytes() == 0 && ("/" + object.key()).endsWith("/");
        boolean isProbe =
            object.key().equals(ConditionProbe.KEY) && object.sizeBytes() == Long.BYTES;
        if (pack == null && !isFolder && !isProbe) {
          return foreign(object.key());
        }
      }
      after = page.next();
    } while (!after.isEmpty());
    return null;
  }

  private @Nullable String tagOf(String key) {
    ObjectStorage.Tagged object = storage.get(key, DeviceHead.MAX_BYTES);
    return object == null ? null : object.tag();
  }

  private FxfsException foreign(String key) {
    return failure(
        ErrorCode.NOT_FXFS,
        "this is not an Fxfs backup: it holds '" + Printable.of(key) + "'; use another name");
  }

  private FxfsException failure(ErrorCode code, String problem) {
    return new FxfsException(code, storage.location() + ": " + problem);
  }
}
