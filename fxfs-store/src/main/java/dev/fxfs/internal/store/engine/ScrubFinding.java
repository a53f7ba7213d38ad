package dev.fxfs.internal.store.engine;

import org.jspecify.annotations.Nullable;

/**
 * One thing that cannot be read.
 *
 * @param volume null for the file system's own structures
 * @param path the file whose data it is, where that can be told
 * @param mended whether it was written afresh from memory, with nothing lost
 */
public record ScrubFinding(
    @Nullable String volume, byte @Nullable [] path, String message, boolean mended) {}
