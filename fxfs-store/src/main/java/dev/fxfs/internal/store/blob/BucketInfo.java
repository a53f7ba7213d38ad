package dev.fxfs.internal.store.blob;

/** How full a bucket is. {@code usedBytes} is the sum of its blobs' sizes. */
public record BucketInfo(int number, long blobs, long usedBytes, long freeBytes) {}
