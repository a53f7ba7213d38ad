package dev.fxfs;

import java.time.Instant;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** A snapshot of a volume, as {@link Image#snapshots} lists it. Immutable. */
public final class Snapshot {
  private final String name;
  private final Instant time;

  Snapshot(String name, Instant time) {
    this.name = name;
    this.time = time;
  }

  /** Its name, which is unique within its volume. */
  public String name() {
    return name;
  }

  /** When it was taken. */
  public Instant time() {
    return time;
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Snapshot that && name.equals(that.name) && time.equals(that.time);
  }

  @Override
  public int hashCode() {
    return Objects.hash(name, time);
  }

  @Override
  public String toString() {
    return name + " (" + time + ")";
  }
}
