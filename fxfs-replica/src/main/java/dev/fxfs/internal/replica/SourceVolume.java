package dev.fxfs.internal.replica;

import dev.fxfs.internal.store.engine.Engine;
import java.util.Set;

/**
 * A volume that is to be sent.
 *
 * @param place where its image lives, in any form that a copy of the image would not share
 * @param hardware hashes of what a clone of the whole machine would not share, if any are known
 */
public record SourceVolume(Engine engine, String volume, String place, Set<Long> hardware) {
  /** They have to fit a note. */
  public static final int MAX_HARDWARE_IDS = 16;

  public SourceVolume(Engine engine, String volume, String place) {
    this(engine, volume, place, Set.of());
  }
}
