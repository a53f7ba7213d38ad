package dev.fxfs.internal.replica;

import static org.assertj.core.api.Assertions.assertThat;

import dev.fxfs.internal.cluster.kv.KvEntry;
import dev.fxfs.internal.cluster.kv.KvKeys;
import dev.fxfs.internal.cluster.kv.KvStore;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.TreeMap;

/** Looks at all that a name holds. */
final class Contents {
  private Contents() {}

  static NavigableMap<byte[], byte[]> of(KvStore store) {
    NavigableMap<byte[], byte[]> all = new TreeMap<>(KvKeys.ORDER);
    byte[] end = KvKeys.endOf(new byte[0]);
    List<KvEntry> rows;
    do {
      byte[] from = all.isEmpty() ? new byte[0] : KvKeys.after(all.lastKey());
      rows = store.transact(transaction -> transaction.scan(from, end, 100));
      rows.forEach(row -> all.put(row.key(), row.value()));
    } while (!rows.isEmpty());
    return all;
  }

  static void copy(KvStore from, KvStore to) {
    of(from).forEach((key, value) -> to.run(transaction -> transaction.put(key, value)));
  }

  /** The nodes of one level in key order, or for -1 the pages that are values. */
  static List<PageRef> pagesAt(KvStore store, int level) {
    List<PageRef> pages = List.of(Head.read(store).published().state().root());
    for (int at = Pages.node(store, pages.get(0)).level; at > level; at--) {
      pages =
          pages.stream()
              .flatMap(page -> Pages.node(store, page).entries.values().stream())
              .filter(ReplicaNode.Stored.class::isInstance)
              .map(slot -> ((ReplicaNode.Stored) slot).page())
              .toList();
    }
    return pages;
  }

  /** Deletes a page, or flips one of its bits. */
  static void spoil(KvStore store, PageRef page, boolean delete) {
    byte[] key = ReplicaKey.PAGES.key(page.id());
    store.run(
        transaction -> {
          if (delete) {
            transaction.delete(key);
          } else {
            byte[] value = transaction.get(key);
            value[value.length / 2] ^= 1;
            transaction.put(key, value);
          }
        });
  }

  /** Asserts that there is nothing but the head and the pages of the published state. */
  static void assertNoGarbage(KvStore store) {
    TreeState state = Head.read(store).published().state();
    List<PageRef> pages = new ArrayList<>();
    TreeReader.Visitor visitor =
        new TreeReader.Visitor() {
          @Override
          public void reached(List<PageRef> refs) {
            pages.addAll(refs);
          }
        };
    new TreeReader(store, visitor).read(state.root());
    assertThat(of(store).size()).as("keys").isEqualTo(pages.size() + 1);
    assertThat(pages.stream().mapToLong(PageRef::sizeBytes).sum()).isEqualTo(state.storedBytes());
  }
}
