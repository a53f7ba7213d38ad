package dev.fxfs.internal.store.tree;

import dev.fxfs.internal.journal.JournalRecord;
import dev.fxfs.internal.lsm.Item;
import dev.fxfs.internal.store.format.Mutation;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;

/** The journal's records that the trees have yet to take in after a mount. One thread. */
public final class ReplayedMutations {
  /** By tree. They stay encoded, since decoded records would take several times the memory. */
  private final Map<Long, Deque<JournalRecord>> unapplied = new HashMap<>();

  /** Notes that a record changes a tree. Records come in the journal's order. */
  public void add(long treeId, JournalRecord record) {
    Deque<JournalRecord> records = unapplied.computeIfAbsent(treeId, id -> new ArrayDeque<>());
    if (records.isEmpty() || records.getLast().position() != record.position()) {
      records.addLast(record);
    }
  }

  /** Hands out a tree's mutations in order, once. Each has its journal position as its sequence. */
  public void take(long treeId, Consumer<Item> into) {
    Deque<JournalRecord> records = unapplied.remove(treeId);
    while (records != null && !records.isEmpty()) {
      JournalRecord record = records.removeFirst();
      for (Mutation mutation : Mutation.decodeAll(record.payload())) {
        if (mutation.treeId() == treeId) {
          into.accept(new Item(mutation.key(), mutation.value(), record.position()));
        }
      }
    }
  }

  public boolean has(long treeId) {
    return unapplied.containsKey(treeId);
  }
}
