package dev.fxfs.internal.fsck;

import dev.fxfs.internal.fsck.salvage.Workroom;
import dev.fxfs.internal.lsm.BlockCache;
import java.io.File;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Hands out tables and temporary files, and gives all of them back. One thread. */
final class Scratch implements Workroom, AutoCloseable {
  /** Only corrections and paths look records up, and they stay close together. */
  private static final long CACHE_BYTES = 4 << 20;

  private final BlockCache cache = new BlockCache(CACHE_BYTES);
  private final Path directory;
  private final int tableBytes;
  private final List<FactTable> tables = new ArrayList<>();
  private final List<ScratchFile> files = new ArrayList<>();

  Scratch(Path directory, int tableBytes) {
    this.directory = directory;
    this.tableBytes = tableBytes;
  }

  int tableBytes() {
    return tableBytes;
  }

  FactTable table(int columns) {
    FactTable table = new FactTable(columns, this);
    tables.add(table);
    return table;
  }

  ScratchFile file() {
    ScratchFile file = new ScratchFile(directory, files.size());
    files.add(file);
    return file;
  }

  @Override
  public File newFile() {
    ScratchFile file = file();
    return new File(file, file);
  }

  @Override
  public long memoryBytes() {
    return tableBytes;
  }

  @Override
  public BlockCache cache() {
    return cache;
  }

  @Override
  public void close() {
    tables.forEach(FactTable::close);
    files.forEach(ScratchFile::close);
  }
}
