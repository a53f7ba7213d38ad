package dev.fxfs.internal.replica;

import dev.fxfs.internal.cluster.kv.ClusterUrl;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import dev.fxfs.internal.cluster.kv.KvTransaction;
import dev.fxfs.internal.cluster.kv.NameDeletion;
import dev.fxfs.internal.device.ByteReader;
import dev.fxfs.internal.device.ByteWriter;
import dev.fxfs.internal.device.ErrorCode;
import dev.fxfs.internal.device.Frame;
import dev.fxfs.internal.device.FxfsException;
import dev.fxfs.internal.store.format.Superblock;
import dev.fxfs.internal.store.portable.VolumeSettings;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A replica's first key, from which everything else is found.
 *
 * @param mayHoldZstd a required feature, which stays once it is set
 * @param replicaId random, and the same for as long as the replica exists
 * @param revision rises with each write
 * @param collected no garbage list has a lower id
 * @param loose whether there may be pages and lists from {@link #limit} on, which nothing refers to
 */
record Head(
    boolean mayHoldZstd,
    long replicaId,
    long revision,
    WriterId writer,
    long collected,
    boolean loose,
    @Nullable PublishedState published,
    @Nullable DraftState draft) {
  /** "FxfsRep\n". */
  static final Frame FRAME = new Frame("the replica's head", 0x467866735265700aL, 1);

  /** Marks records of gathered writes, and packed extents that are partial or start in a unit. */
  private static final long FEATURES = 1;

  /**
   * Null if the name is unused.
   *
   * @throws FxfsException CORRUPT, TOO_NEW, or NOT_FXFS if the name holds something else
   */
  static @Nullable Head read(KvStore store) {
    return store.transact(transaction -> read(transaction, store.url()));
  }

  static @Nullable Head read(KvTransaction transaction, ClusterUrl url) {
    byte[] bytes = transaction.get(KvKeys.head());
    List<byte[]> others =
        bytes == null ? transaction.scanKeys(new byte[0], KvKeys.endOf(new byte[0]), 1) : List.of();
    try {
      if (!others.isEmpty()) {
        throw ReplicaKey.isOurs(others.get(0))
            ? FxfsException.corrupt("its head is missing")
            : notAReplica();
      }
      return bytes == null ? null : decode(bytes);
    } catch (FxfsException e) {
      throw e.in(
          e.code() == ErrorCode.CORRUPT ? DamagedPageException.context(url) : url.toString());
    }
  }

  byte[] encode() {
    long features = FEATURES | (mayHoldZstd ? Superblock.ZSTD : 0);
    ByteWriter out = new ByteWriter(512).u64(features).u64(replicaId).varint(revision);
    writer.encode(out);
    out.varint(collected).u8(loose ? 1 : 0).u8(published == null ? 0 : 1);
    if (published != null) {
      published.encode(out);
    }
    out.u8(draft == null ? 0 : 1);
    if (draft != null) {
      draft.encode(out);
    }
    return FRAME.wrap(out.toArray());
  }

  long publishedLimit() {
    return published == null ? 0 : published.state().limit();
  }

  /** The first id that neither the published state nor the draft has used. */
  long limit() {
    return draft == null ? publishedLimit() : draft.state().limit();
  }

  Head revised() {
    return new Head(
        mayHoldZstd, replicaId, revision + 1, writer, collected, loose, published, draft);
  }

  Head withZstd() {
    return new Head(true, replicaId, revision, writer, collected, loose, published, draft);
  }

  Head withWriter(WriterId next) {
    return new Head(mayHoldZstd, replicaId, revision, next, collected, loose, published, draft);
  }

  Head withCollected(long id) {
    return new Head(mayHoldZstd, replicaId, revision, writer, id, loose, published, draft);
  }

  Head withLoose(boolean next) {
    return new Head(mayHoldZstd, replicaId, revision, writer, collected, next, published, draft);
  }

  Head withDraft(DraftState next) {
    return new Head(mayHoldZstd, replicaId, revision, writer, collected, false, published, next);
  }

  /** What the draft has written becomes loose. */
  Head withoutDraft() {
    return new Head(mayHoldZstd, replicaId, revision, writer, collected, true, published, null);
  }

  Head publishing(PublishedState next) {
    boolean zstd = mayHoldZstd || VolumeSettings.decode(next.settings()).mayHoldZstd();
    return new Head(zstd, replicaId, revision, writer, collected, false, next, null);
  }

  private static Head decode(byte[] bytes) {
    if (!FRAME.starts(bytes) && !FRAME.lacksOnlyItsMagic(bytes)) {
      throw NameDeletion.isMark(bytes)
          ? NameDeletion.unfinished(ErrorCode.NOT_FXFS)
          : notAReplica();
    }
    ByteReader in = FRAME.unwrap(bytes);
    long features = in.u64();
    FRAME.checkFeatures(features, FEATURES | Superblock.ZSTD);
    Head head =
        new Head(
            (features & Superblock.ZSTD) != 0,
            in.u64(),
            in.varint(),
            WriterId.decode(in),
            in.varint(),
            in.count(1) == 1,
            in.count(1) == 1 ? PublishedState.decode(in) : null,
            in.count(1) == 1 ? DraftState.decode(in) : null);
    in.expectEnd();
    if (head.published != null) {
      // Checks their version, which is also that of the records that a sender builds on.
      VolumeSettings.decode(head.published.settings());
    }
    return head;
  }

  private static FxfsException notAReplica() {
    return new FxfsException(ErrorCode.NOT_FXFS, "this name holds something other than a replica");
  }
}
