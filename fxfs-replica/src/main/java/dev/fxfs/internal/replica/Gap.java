package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.KvKeys;
import org.jspecify.annotations.Nullable;

/**
 * A page that is damaged or missing, and the keys whose records cannot be read without it.
 *
 * @param isNode false if the page is the value of the one key {@code from}
 * @param from the first of the keys, or empty if the page is the root
 * @param to the exclusive end of the keys, or null if they reach the end of the tree
 */
record Gap(
    PageRef page, boolean isNode, byte[] from, byte @Nullable [] to, DamagedPageException damage) {
  boolean isRoot() {
    return from.length == 0;
  }

  boolean endsBefore(byte[] key) {
    return to != null && KvKeys.ORDER.compare(key, to) >= 0;
  }
}
