package dev.fxfs.internal.posix.backend;

/**
 * What {@code df} shows.
 *
 * @param availableBytes the part of {@code freeBytes} that new data may take
 */
public record SpaceUsage(
    long totalBytes, long freeBytes, long availableBytes, long usedInodes, long freeInodes) {}
