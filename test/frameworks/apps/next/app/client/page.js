'use client';
import { useEffect, useState } from 'react';
import { visit } from '../../visit.js';

export default function Page() {
  const [text, setText] = useState('loading');
  useEffect(() => {
    visit('idb:app').then(setText);
  }, []);
  return <output>{text}</output>;
}
