package dev.fxfs.internal.posix;

import dev.fxfs.internal.posix.backend.DirectoryEntry;
import dev.fxfs.internal.posix.backend.Inode;

/** A directory entry with the attributes of its inode. */
public record ListedInode(DirectoryEntry entry, Inode inode) {}
