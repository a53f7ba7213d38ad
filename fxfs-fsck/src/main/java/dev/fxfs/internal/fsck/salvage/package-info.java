/**
 * A view of a device that never writes and goes on past damage, for fsck and dump. It shares replay
 * with the engine, so that it shows what a mount would, and nothing else: it trusts no total.
 */
@NullMarked
package dev.fxfs.internal.fsck.salvage;

import org.jspecify.annotations.NullMarked;
