// The build bundles `page/` into this module.
export const script: string;
export const style: string;
export const body: string;
