package dev.fxfs.internal.store.commit;

import dev.fxfs.internal.device.BlockDevice;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.journal.Replay;
import dev.fxfs.internal.store.format.BlockRange;
import dev.fxfs.internal.store.format.Chunks;
import dev.fxfs.internal.store.format.Extent;
import dev.fxfs.internal.store.format.Key;
import dev.fxfs.internal.store.format.Mutation;
import dev.fxfs.internal.store.format.RefCount;
import dev.fxfs.internal.store.format.RefCounts;
import dev.fxfs.internal.store.format.Runs;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.format.WellKnown;
import dev.fxfs.internal.store.space.DataBlocks;
import dev.fxfs.internal.store.tree.ReplayedMutations;
import dev.fxfs.internal.store.tree.RootParent;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Replays a superblock's journal, and decides which transactions survive. It writes nothing. */
public final class Recovery {
  private static final long NOTHING = Long.MAX_VALUE;

  private final BlockDevice device;
  private final Superblock superblock;
  private final RootParent rootParent;
  private final JournalFile file;
  private final Replay replay;

  private final ReplayedMutations mutations = new ReplayedMutations();

  private final RecentRecords recent = new RecentRecords();
  private final long droppedTransactions;
  private final boolean onlyCarried;
  private @Nullable FxfsException unreadableEnd;
  private final boolean clean;
  private long discardFrom = NOTHING;

  /** Replays the journal of {@code superblock}. */
  public Recovery(BlockDevice device, Superblock superblock) {
    this(device, superblock, parentOf(superblock).extentsOf(WellKnown.JOURNAL_OBJECT));
  }

  /** For formatting, when the journal's first extents are not yet in any tree. */
  public Recovery(BlockDevice device, Superblock superblock, List<Extent> journalExtents) {
    this(device, superblock, journalExtents, null);
  }

  private Recovery(
      BlockDevice device,
      Superblock superblock,
      List<Extent> journalExtents,
      Replay.@Nullable Damage damage) {
    this.device = device;
    this.superblock = superblock;
    rootParent = parentOf(superblock);
    file = new JournalFile(device, journalExtents);
    replay = read(damage);
    List<JournalRecord> all = new ArrayList<>(superblock.records());
    all.addAll(replay.records());
    for (JournalRecord record : all) {
      try {
        List<Mutation> transaction = Mutation.decodeAll(record.payload());
        if (record.position() >= replay.flushedThrough() && !isDataIntact(transaction)) {
          discardFrom = record.position();
          break;
        }
        accept(transaction, record);
      } catch (FxfsException e) {
        if (damage == null || e.code() != ErrorCode.CORRUPT) {
          throw e;
        }
        damage.found(e.in("the journal's record at offset " + record.position()));
        damage.lost(record.position(), record.position() + record.payload().length);
      }
    }
    List<JournalRecord> records = replay.records();
    droppedTransactions =
        replay.droppedRecords()
            + records.stream().filter(record -> record.position() >= discardFrom).count();
    clean =
        droppedTransactions == 0
            && (records.isEmpty()
                || records.get(records.size() - 1).position() < superblock.rootParentPosition());
    onlyCarried = superblock.isSelfContained() && records.isEmpty() && clean;
  }

  /**
   * If the superblock needs nothing from the journal, a journal that cannot be read and shows no
   * trace of a later record ends there. Otherwise the loss of its region would cost everything.
   */
  private Replay read(Replay.@Nullable Damage damage) {
    long salt = superblock.identity().salt();
    try {
      return damage == null
          ? Replay.read(file, salt, superblock.journal(), this::followGrowth)
          : Replay.salvage(file, salt, superblock.journal(), this::followGrowth, damage);
    } catch (FxfsException e) {
      if (e.code() != ErrorCode.IO || !superblock.isSelfContained()) {
        throw e;
      }
      Replay rest;
      try {
        rest = Replay.read(file.withUnreadableAsZeros(), salt, superblock.journal(), record -> {});
      } catch (FxfsException laterRecords) {
        e.addSuppressed(laterRecords);
        throw e;
      }
      if (!rest.records().isEmpty() || rest.droppedRecords() > 0) {
        throw e;
      }
      unreadableEnd = e;
      return rest;
    }
  }

  /** Why the journal could not be read past the superblock's checkpoint, or null if it could. */
  public @Nullable FxfsException unreadableEnd() {
    return unreadableEnd;
  }

  /** Whether the journal may go on in other blocks, since the next superblock can carry all. */
  boolean canAbandonJournal() {
    return onlyCarried && recent.from(0, 2 * RecentRecords.CARRIED_BYTES) != null;
  }

  RecentRecords recent() {
    return recent;
  }

  /** Replays as much of a damaged journal as can be read. Nothing may be appended to it. */
  public static Recovery salvage(BlockDevice device, Superblock superblock, Replay.Damage damage) {
    List<Extent> extents = parentOf(superblock).extentsOf(WellKnown.JOURNAL_OBJECT);
    return new Recovery(device, superblock, extents, damage);
  }

  public Superblock superblock() {
    return superblock;
  }

  public RootParent rootParent() {
    return rootParent;
  }

  /** What replay adds to the trees other than the root parent. */
  public ReplayedMutations mutations() {
    return mutations;
  }

  /** The stream as it was read, including the records that are dropped. */
  public Replay replay() {
    return replay;
  }

  /** The position of the first transaction whose data a crash lost, or {@code Long.MAX_VALUE}. */
  public long discardFrom() {
    return discardFrom;
  }

  /** How many transactions, at least, left a trace on the device and are not replayed. */
  public long droppedTransactions() {
    return droppedTransactions;
  }

  /** Tells a user of the {@link #droppedTransactions}. */
  public String describeDropped() {
    long count = droppedTransactions();
    return "replay drops the last "
        + (count == 1 ? "transaction or more" : count + " transactions or more")
        + " before a crash, because "
        + (discardFrom == NOTHING ? "the journal's end" : "the file data of the first")
        + " is incomplete or damaged; none was known to be flushed";
  }

  /** Whether the journal holds nothing that happened after the superblock was made. */
  public boolean isClean() {
    return clean;
  }

  /** The journal's file, without the extents that only a dropped transaction added. */
  JournalFile survivingFile() {
    List<Extent> extents = rootParent.extentsOf(WellKnown.JOURNAL_OBJECT);
    return extents.isEmpty() ? file : new JournalFile(device, extents);
  }

  private static RootParent parentOf(Superblock superblock) {
    return new RootParent(superblock.rootParent());
  }

  private void followGrowth(JournalRecord record) {
    byte[] payload = record.payload();
    // The journal grows in transactions of its own, which start with the root parent's id.
    if (record.position() < superblock.rootParentPosition()
        || payload[0] != WellKnown.ROOT_PARENT_TREE) {
      return;
    }
    for (Mutation mutation : Mutation.decodeAll(payload)) {
      if (mutation.treeId() == WellKnown.ROOT_PARENT_TREE
          && mutation.value().length > 0
          && Key.decode(mutation.key()) instanceof Key.Chunk chunk
          && chunk.objectId() == WellKnown.JOURNAL_OBJECT) {
        file.extents().append(Chunks.decode(chunk.index(), mutation.value()));
      }
    }
  }

  private boolean isDataIntact(List<Mutation> transaction) {
    DataBlocks blocks = new DataBlocks(device);
    for (Mutation mutation : transaction) {
      if (mutation.value().length > 0 && Key.decode(mutation.key()) instanceof Key.Chunk chunk) {
        List<Extent> extents = Chunks.decode(chunk.index(), mutation.value());
        for (Extent extent : extents) {
          if (extent.hasChecksums()
              && !isClone(transaction, extents, extent)
              && !blocks.isIntact(extent)) {
            return false;
          }
        }
      }
    }
    return true;
  }

  /**
   * Whether the transaction only cloned the extent. A clone writes no data, and verifying what it
   * shares would make replay unbounded. Every block must be shared, because blocks that the clone
   * had to decompress and write may have joined the extent. References from the same chunk value do
   * not count, since a transaction may write a packed extent and then split it into parts.
   */
  private static boolean isClone(List<Mutation> transaction, List<Extent> chunk, Extent extent) {
    long own = chunk.stream().filter(part -> part.deviceBlock() == extent.deviceBlock()).count();
    BlockRange range = extent.deviceRange();
    long last = (range.end() - 1) / RefCounts.REGION_BLOCKS;
    long shared = 0;
    for (long region = range.start() / RefCounts.REGION_BLOCKS; region <= last; region++) {
      for (RefCount run : Runs.within(countsIn(transaction, region), range.start(), range.end())) {
        shared += run.references() > own ? run.end() - run.start() : 0;
      }
    }
    return shared == range.count();
  }

  /** The reference counts that a transaction sets in one region. */
  private static List<RefCount> countsIn(List<Mutation> transaction, long region) {
    byte[] key = new Key.Region(region).encode();
    for (Mutation mutation : transaction) {
      if (mutation.treeId() == WellKnown.ALLOCATOR_TREE
          && mutation.value().length > 0
          && Arrays.equals(mutation.key(), key)) {
        return RefCounts.decode(region, mutation.value());
      }
    }
    return List.of();
  }

  private void accept(List<Mutation> transaction, JournalRecord record) {
    long position = record.position();
    recent.add(position, record.payload(), record.payload().length);
    for (Mutation mutation : transaction) {
      if (mutation.treeId() != WellKnown.ROOT_PARENT_TREE) {
        mutations.add(mutation.treeId(), record);
      } else if (position >= superblock.rootParentPosition()) {
        rootParent.apply(mutation.key(), mutation.value(), position);
      }
    }
  }
}
