package dev.fxfs.internal.store.format;

import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.Item;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;

/**
 * An image as it was built, which no mount has written. Its superblocks have the generation 0.
 *
 * <p>Such an image is copied to the same device again and again, and then grown over the journal
 * blocks and descriptors that its last copy left there. Those would pass for its own, so each copy
 * takes a new salt and format time before its first write.
 */
public final class UnusedImage {
  private UnusedImage() {}

  /** With an empty journal that starts at {@code position}. */
  public static Superblock superblock(
      Identity identity, long position, List<JournalRecord> carried, List<Item> rootParent) {
    return superblock(0, 0, identity, position, carried, rootParent);
  }

  public static boolean isUnused(Superblock superblock) {
    return superblock.generation() == 0 && superblock.isSelfContained();
  }

  /** The superblock that a writable mount must store first. */
  public static Superblock takenIntoUse(Superblock unused, long salt, long formatTime) {
    return superblock(
        1,
        formatTime,
        unused.identity().withSalt(salt),
        unused.journal().replayFrom(),
        unused.records(),
        unused.rootParent());
  }

  private static Superblock superblock(
      long generation,
      long formatTime,
      Identity identity,
      long position,
      List<JournalRecord> carried,
      List<Item> rootParent) {
    long chain = JournalCheckpoint.initial(identity.salt()).chainChecksum();
    return new Superblock(
        generation,
        identity,
        new JournalCheckpoint(position, position, chain),
        position,
        /* allocatorCursor= */ 0,
        Map.of(),
        new Redundancy(formatTime, null, new TreeMap<>(), carried),
        rootParent);
  }
}
