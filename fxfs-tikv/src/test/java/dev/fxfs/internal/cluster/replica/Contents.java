package dev.fxfs.internal.cluster.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.Keys;
import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvStore;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Looks at all that a name holds. */
final class Contents {
  private Contents() {}

  static NavigableMap<byte[], byte[]> of(KvStore store) {
    NavigableMap<byte[], byte[]> all = new TreeMap<>(Keys.ORDER);
    byte[] end = Keys.endOf(new byte[0]);
    List<KvEntry> rows;
    do {
      byte[] from = all.isEmpty() ? new byte[0] : Keys.after(all.lastKey());
      rows = store.transact(transaction -> transaction.scan(from, end, 100));
      rows.forEach(row -> all.put(row.key(), row.value()));
    } while (!rows.isEmpty());
    return all;
  }

  static void copy(KvStore from, KvStore to) {
    of(from).forEach((key, value) -> to.run(transaction -> transaction.put(key, value)));
  }

  /** Asserts that there is nothing but the head and the pages of the published state. */
  static void assertNoGarbage(KvStore store) {
    State state = Head.read(store).published().state();
    List<PageRef> pages = new ArrayList<>();
    new TreeReader(store, pages::addAll, (key, value) -> {}).read(state.root());
    assertThat(of(store).size()).as("keys").isEqualTo(pages.size() + 1);
    assertThat(pages.stream().mapToLong(PageRef::sizeBytes).sum()).isEqualTo(state.storedBytes());
  }
}
