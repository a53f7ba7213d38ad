package dev.fxfs.internal.posix.backend;

/**
 * The result of one step of work on a range that may be too long for one transaction.
 *
 * @param inode with its new size and allocation, for the caller to update its times and put it
 * @param countBytes how much of the range is done, from its start: at least one byte
 */
public record RangeProgress(Inode inode, long countBytes) {}
