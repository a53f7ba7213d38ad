package dev.fxfs.internal.store.blob;

/** A blob and its exact size in bytes. */
public record BlobInfo(BlobKey key, long size) {}
