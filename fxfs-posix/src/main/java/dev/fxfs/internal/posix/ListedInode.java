package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Inode;
import org.jspecify.annotations.Nullable;

/** A directory entry with the attributes of its inode, and the entry that follows it. */
public record ListedInode(DirectoryEntry entry, Inode inode, @Nullable DirectoryEntry next) {}
