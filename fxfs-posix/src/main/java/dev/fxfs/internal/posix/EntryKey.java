package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.Name;

/** Identifies a directory entry, which need not exist, by its directory and its name. */
public record EntryKey(long directory, Name name) {}
