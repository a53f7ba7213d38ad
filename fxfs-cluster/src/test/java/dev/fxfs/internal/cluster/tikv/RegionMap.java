package dev.fxfs.internal.cluster.tikv;

import dev.fxfs.internal.cluster.rpc.MemberCluster;
import java.util.Collection;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.tikv.common.codec.Codec.BytesCodec;
import org.tikv.common.codec.CodecDataInput;
import org.tikv.common.codec.CodecDataOutput;
import org.tikv.kvproto.Errorpb;
import org.tikv.kvproto.Kvrpcpb;
import org.tikv.kvproto.Metapb;
import org.tikv.shade.com.google.protobuf.ByteString;

/** The stand-in's regions, each with a peer on every store. The caller synchronizes. */
final class RegionMap {
  /** An empty end is no bound. The leader is a member's number; its store's id is one more. */
  record Region(long id, ByteString start, ByteString end, long version, int leader) {
    boolean contains(ByteString key) {
      return Percolator.ORDER.compare(start, key) <= 0
          && (end.isEmpty() || Percolator.ORDER.compare(key, end) < 0);
    }

    Metapb.Peer peer(int member) {
      return Metapb.Peer.newBuilder().setId(id * 10 + member).setStoreId(member + 1).build();
    }

    /** As the placement driver tells it, with encoded bounds. */
    Metapb.Region describe() {
      return Metapb.Region.newBuilder()
          .setId(id)
          .setStartKey(encode(start))
          .setEndKey(encode(end))
          .setRegionEpoch(Metapb.RegionEpoch.newBuilder().setConfVer(1).setVersion(version))
          .addAllPeers(IntStream.range(0, MemberCluster.MEMBERS).mapToObj(this::peer).toList())
          .build();
    }
  }

  private final NavigableMap<ByteString, Region> byStart = new TreeMap<>(Percolator.ORDER);
  private long lastId = 1;

  RegionMap() {
    put(new Region(lastId, ByteString.EMPTY, ByteString.EMPTY, 1, 0));
  }

  Region of(ByteString key) {
    return byStart.floorEntry(key).getValue();
  }

  Region ofEncoded(ByteString key) {
    return of(
        key.isEmpty() ? key : ByteString.copyFrom(BytesCodec.readBytes(new CodecDataInput(key))));
  }

  Optional<Region> byId(long id) {
    return byStart.values().stream().filter(region -> region.id() == id).findFirst();
  }

  List<Region> all() {
    return List.copyOf(byStart.values());
  }

  /** As in TiKV, the right half keeps the id. */
  void split(ByteString key) {
    Region old = of(key);
    if (!old.start().equals(key)) {
      put(new Region(++lastId, old.start(), key, old.version() + 1, old.leader()));
      put(new Region(old.id(), key, old.end(), old.version() + 1, old.leader()));
    }
  }

  /** Joins a region to the one after it, if there is one. */
  void merge(Region left) {
    if (!left.end().isEmpty()) {
      Region right = byStart.remove(left.end());
      put(
          new Region(
              right.id(),
              left.start(),
              right.end(),
              Math.max(left.version(), right.version()) + 1,
              right.leader()));
    }
  }

  void lead(Region region, int member) {
    put(new Region(region.id(), region.start(), region.end(), region.version(), member));
  }

  /** Why this member will not serve a request for these keys, if it will not. */
  Optional<Errorpb.Error> check(int member, Kvrpcpb.Context context, Collection<ByteString> keys) {
    Errorpb.Error.Builder error = Errorpb.Error.newBuilder();
    Region region = byId(context.getRegionId()).orElse(null);
    if (context.getPeer().getStoreId() != member + 1) {
      throw new IllegalArgumentException("the request is for another store");
    } else if (region == null) {
      error
          .setMessage("region not found")
          .getRegionNotFoundBuilder()
          .setRegionId(context.getRegionId());
    } else if (region.leader() != member) {
      error
          .setMessage("not leader")
          .getNotLeaderBuilder()
          .setRegionId(region.id())
          .setLeader(region.peer(region.leader()));
    } else if (context.getRegionEpoch().getVersion() != region.version()) {
      error
          .setMessage("epoch not match")
          .getEpochNotMatchBuilder()
          .addCurrentRegions(region.describe());
    } else if (!keys.stream().allMatch(region::contains)) {
      throw new IllegalArgumentException("a key is outside the region that the client knows");
    } else {
      return Optional.empty();
    }
    return Optional.of(error.build());
  }

  private void put(Region region) {
    byStart.put(region.start(), region);
  }

  private static ByteString encode(ByteString key) {
    CodecDataOutput out = new CodecDataOutput();
    if (!key.isEmpty()) {
      BytesCodec.writeBytes(out, key.toByteArray());
    }
    return out.toByteString();
  }
}
