package dev.fxfs.internal.s3.client;

import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import java.util.concurrent.ThreadLocalRandom;
import org.jspecify.annotations.Nullable;

/** Finds out whether a server obeys conditions. One that does not lets two writers both win. */
public final class ConditionProbe {
  /** The object that is tried. It stays, which spares later probes a request. */
  public static final String KEY = "probe";

  private static final String WRONG_TAG = "\"00000000000000000000000000000000\"";

  private ConditionProbe() {}

  /** Fails with UNSUPPORTED if a write succeeds although its condition is false. */
  public static void check(ObjectStorage storage) {
    boolean mayBeNew = isWritten(storage, null);
    if (mayBeNew && isWritten(storage, null)) {
      throw ignored(storage, "If-None-Match");
    }
    if (isWritten(storage, WRONG_TAG)) {
      throw ignored(storage, "If-Match");
    }
  }

  private static boolean isWritten(ObjectStorage storage, @Nullable String tag) {
    byte[] unique = new ByteWriter(8).u64(ThreadLocalRandom.current().nextLong()).toArray();
    return storage.putIf(KEY, unique, tag) != null;
  }

  private static FxfsException ignored(ObjectStorage storage, String header) {
    return new FxfsException(
        ErrorCode.UNSUPPORTED,
        storage.location()
            + ": the server ignores "
            + header
            + ", so two writers could destroy each other's data; use one with conditional writes");
  }
}
