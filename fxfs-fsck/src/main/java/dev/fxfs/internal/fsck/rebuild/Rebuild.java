package dev.fxfs.internal.fsck.rebuild;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.Checksums;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.Journal;
import dev.fxfs.internal.journal.JournalCheckpoint;
import dev.fxfs.internal.journal.JournalStorage;
import dev.fxfs.internal.lsm.LayerSink;
import dev.fxfs.internal.store.build.AllocatorBuilder;
import dev.fxfs.internal.store.build.FreeSpace;
import dev.fxfs.internal.store.build.StoreBuilder;
import dev.fxfs.internal.store.commit.JournalFile;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.EndSlots;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Identity;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Manifest;
import dev.fxfs.internal.store.format.Metadata;
import dev.fxfs.internal.store.format.Redundancy;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.Superblocks;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.space.SizePolicy;
import java.util.Iterator;
import java.util.List;
import java.util.SplittableRandom;
import java.util.function.BiConsumer;
import java.util.function.Consumer;

/** Builds a new state of a file system tree by tree, and then commits it. One thread. */
public final class Rebuild {
  private static final int BLOCK = BlockDevice.BLOCK_BYTES;
  private static final long CHUNK_BYTES = (long) Chunks.CHUNK_BLOCKS * BLOCK;

  /** A higher sequence is damage. This one leaves the journal more offsets than it can ever use. */
  private static final long MAX_SEQUENCE = 1L << 62;

  private final BlockDevice device;
  private final Superblock old;
  private final FreeSpace space;
  private final StoreBuilder root;
  private final AllocatorBuilder counts = new AllocatorBuilder();

  /**
   * Where the new journal starts. It is above every old sequence, so new records are newer than
   * those in the kept layers.
   */
  private final long position;

  /**
   * Starts a state that holds nothing.
   *
   * @param old what all superblocks hold
   * @param free blocks that neither the old state needs nor the new one keeps
   * @param lastSequence no record has a higher one
   * @param lastId no object or child of the root store has ever had a higher one
   */
  public Rebuild(
      BlockDevice device,
      Superblock old,
      Iterator<BlockRange> free,
      long lastSequence,
      long lastId) {
    if (lastSequence > MAX_SEQUENCE) {
      throw FxfsException.corrupt("a record has the impossible sequence " + lastSequence);
    }
    this.device = device;
    this.old = old;
    space =
        new FreeSpace(
            free,
            "there is too little free space for the repaired records, so nothing was repaired");
    root = new StoreBuilder(lastId, counts);
    position = (lastSequence / CHUNK_BYTES + 1) * CHUNK_BYTES;
    root.addSuperblocks();
    EndSlots end = old.endSlots();
    if (end != null) {
      root.addObject(
          WellKnown.END_SLOTS_OBJECT, (1L + EndSlots.BLOCKS) * BLOCK, Metadata.NONE, end.extents());
    }
  }

  /**
   * Keeps an object of the root store in place. Returns false if its id is reserved, or a kept
   * object already has any of its blocks.
   */
  public boolean keepObject(long id, long sizeBytes, Metadata metadata, List<Extent> extents) {
    boolean kept = id > WellKnown.END_SLOTS_OBJECT && !counts.overlaps(extents);
    if (kept) {
      root.addObject(id, sizeBytes, metadata, extents);
    }
    return kept;
  }

  /**
   * Stores the layer file that {@code writer} writes. Returns a list of its id, or an empty list if
   * nothing was written.
   */
  public List<Long> addLayer(Consumer<LayerSink> writer) {
    return root.addLayer(device, space, writer);
  }

  /** Adds a child of the root store, whose layers, newest first, hold all its records. */
  public void addTree(long treeId, List<Long> layerIds) {
    root.put(new Key.Child(treeId), new Manifest(position, layerIds).encode());
  }

  /**
   * Adds a snapshot's tree. It keeps its position, by which a later rescue tells the volume's
   * earlier changes from its later ones.
   */
  public void addSnapshotTree(long treeId, List<Long> layerIds, long flushedThrough) {
    Manifest manifest = new Manifest(Math.min(flushedThrough, position), layerIds);
    root.put(new Key.Child(treeId), manifest.encode());
  }

  /** Adds a record of the root store that is about neither an object nor a tree's layers. */
  public void putRootRecord(Key key, byte[] value) {
    root.put(key, value);
  }

  /**
   * Makes this the state of the device, durably.
   *
   * @param files the counts of the blocks that volumes use, in order
   * @param dead passes on the records of the dead list, in order
   */
  public void commit(Iterable<RefCount> files, Consumer<BiConsumer<Key, byte[]>> dead) {
    long sequence = position - 1;
    addTree(
        WellKnown.ALLOCATOR_TREE,
        addLayer(sink -> AllocatorBuilder.writeLayer(files, dead, sequence, sink)));
    StoreBuilder rootParent = new StoreBuilder(0, counts);
    List<Long> layers = rootParent.addLayer(device, space, sink -> root.writeLayer(sequence, sink));
    rootParent.put(new Key.Child(WellKnown.ROOT_TREE), new Manifest(position, layers).encode());

    // A new salt invalidates the old journal's blocks, which may lie anywhere in the new journal
    // and may be valid for any lost offset.
    Identity was = old.identity();
    long salt = Checksums.xxh3(new ByteWriter(16).u64(was.salt()).u64(position).array(), 0, 16);
    JournalCheckpoint journal = writeJournal(rootParent, salt);
    Redundancy before = old.redundancy();
    EndSlots end = old.endSlots();
    new Superblocks(device)
        .write(
            new Superblock(
                old.generation() + 1,
                was.withSalt(salt),
                journal,
                journal.flushedThrough(),
                old.allocatorCursor(),
                old.counters(),
                before == null
                    ? null
                    : new Redundancy(before.formatTime(), end, before.failures(), List.of()),
                rootParent.items(0)));
    // A crash while the end slots moved may have left another anchor, which now lies in free space.
    new Superblocks(device).eraseAnchors(place -> end == null || place != end.anchor());
    device.flush();
  }

  /** Ends with the flush that makes all new files durable. */
  private JournalCheckpoint writeJournal(StoreBuilder rootParent, long salt) {
    // Half a growth step more holds the counts of the journal's own blocks, and gives a mount room
    // to extend it.
    long halfStep = SizePolicy.of(old.identity().deviceBlocks()).journalStepBytes() / 2;
    long recordBytes = counts.journalBoundBytes();
    long bytes = ((recordBytes + recordBytes / 16 + halfStep) / CHUNK_BYTES + 1) * CHUNK_BYTES;
    List<Extent> extents = space.take(position / BLOCK, bytes / BLOCK);
    rootParent.addObject(WellKnown.JOURNAL_OBJECT, position + bytes, Metadata.NONE, extents);
    // Repairing a copy of the same damaged state comes to the same salt.
    JournalFile.eraseStaleBlocks(device, extents, salt);
    JournalStorage file = new JournalFile(device, extents);
    Journal journal = Journal.create(file, salt, position, new SplittableRandom().nextLong());
    counts.systemRecords(record -> journal.append(record, record.length));
    return journal.checkpoint(position);
  }
}
