/**
 * A view of a device that never writes and continues past damage, for fsck and dump. It uses the
 * engine's replay, so it shows what a mount would. It shares nothing else with the engine, and
 * trusts no stored total.
 */
@NullMarked
package dev.fxfs.internal.fsck.salvage;

import org.jspecify.annotations.NullMarked;
