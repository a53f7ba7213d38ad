package dev.fxfs.internal.store.engine;

import org.jspecify.annotations.Nullable;

/**
 * One thing that cannot be read.
 *
 * @param volume null for the file system's own structures
 * @param path the file whose data it is, if that is known
 * @param mended whether it was rewritten from memory or a copy, with nothing lost
 */
public record ScrubFinding(
    @Nullable String volume, byte @Nullable [] path, String message, boolean mended) {}
