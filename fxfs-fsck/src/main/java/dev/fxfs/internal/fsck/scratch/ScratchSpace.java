package dev.fxfs.internal.fsck.scratch;

import dev.fxfs.internal.lsm.BlockCache;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Creates tables and temporary files, and closes all of them when it is closed. One thread. */
public final class ScratchSpace implements AutoCloseable {
  /** Small, because only corrections and paths look up single records, which lie close together. */
  private static final long CACHE_BYTES = 4 << 20;

  private final BlockCache cache = new BlockCache(CACHE_BYTES);
  private final Path directory;
  private final int tableBytes;
  private final boolean chronicle;
  private final List<SpillableTable> tables = new ArrayList<>();
  private final List<ScratchFile> files = new ArrayList<>();

  public ScratchSpace(Path directory, int tableBytes, boolean chronicle) {
    this.chronicle = chronicle;
    this.directory = directory;
    this.tableBytes = tableBytes;
  }

  /** The heap that one table, or one tree's memtable, may take before it spills to a file. */
  public int tableBytes() {
    return tableBytes;
  }

  public SpillableTable table(int columns) {
    SpillableTable table = new SpillableTable(columns, this);
    tables.add(table);
    return table;
  }

  public ScratchFile newFile() {
    ScratchFile file = new ScratchFile(directory, files.size());
    files.add(file);
    return file;
  }

  LongFile newLongFile() {
    return chronicle ? new SpilledLongs(newFile()) : new MappedLongs(newFile());
  }

  public BlockCache cache() {
    return cache;
  }

  @Override
  public void close() {
    tables.forEach(SpillableTable::close);
    files.forEach(ScratchFile::close);
  }
}
