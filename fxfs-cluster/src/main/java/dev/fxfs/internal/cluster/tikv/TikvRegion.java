package dev.fxfs.internal.cluster.tikv;

import com.google.protobuf.ByteString;
import dev.fxfs.internal.cluster.wire.Pd;
import java.util.Comparator;

/**
 * A range of keys that one Raft group holds.
 *
 * @param epoch changes with the bounds, and a store refuses a request that has an old one
 * @param end empty for the last region
 */
record TikvRegion(long id, Pd.RegionEpoch epoch, ByteString start, ByteString end, Pd.Peer leader) {
  static final Comparator<ByteString> ORDER = ByteString.unsignedLexicographicalComparator();

  boolean endsAfter(ByteString key) {
    return end.isEmpty() || ORDER.compare(key, end) < 0;
  }

  TikvRegion ledBy(Pd.Peer peer) {
    return new TikvRegion(id, epoch, start, end, peer);
  }
}
