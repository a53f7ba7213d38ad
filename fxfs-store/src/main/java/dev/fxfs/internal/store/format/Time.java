package dev.fxfs.internal.store.format;

import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.FxfsException;
import java.time.Instant;

/** Seconds since 1970, which may be negative, plus nanoseconds. */
public record Time(long seconds, int nanos) {
  public static final Time EPOCH = new Time(0, 0);

  private static final int NANOS_PER_SECOND = 1_000_000_000;

  public static Time of(Instant instant) {
    return new Time(instant.getEpochSecond(), instant.getNano());
  }

  /** An object's times are close or equal, so each is stored as its distance from the last. */
  void write(ByteWriter out, Time last) {
    out.signedVarint(seconds - last.seconds).signedVarint((long) nanos - last.nanos);
  }

  static Time read(ByteReader in, Time last) {
    long seconds = last.seconds + in.signedVarint();
    long nanos = last.nanos + in.signedVarint();
    if (nanos < 0 || nanos >= NANOS_PER_SECOND) {
      throw FxfsException.corrupt("a time has " + nanos + " nanoseconds");
    }
    return new Time(seconds, (int) nanos);
  }
}
